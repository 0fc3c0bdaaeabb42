"""What was understood of a measurement file, for the user to check."""

from dataclasses import dataclass

# Names that are listed before the rest are counted.
_MOST_LISTED = 12


@dataclass(frozen=True)
class Account:
    """The fields are the keys of --json."""

    format: str
    device: str
    device_reason: str
    device_columns: list[str]
    device_range: tuple[float, float]
    device_range_reason: str
    color_columns: list[str]
    colors: str
    ignored_columns: list[str]
    illuminant: str | None
    illuminant_reason: str
    patches: int
    # Rows that were averaged into another, that print further inks, and that are comments.
    repeats: int
    with_other_inks: int
    commented_out: int
    thousands_mark: str | None = None
    reference: str | None = None

    def facts(self) -> dict[str, str]:
        """A line each, under its label."""
        low, high = self.device_range
        names = self.color_columns
        colors = ", ".join(names) if len(names) == 3 else f"{names[0]} to {names[-1]}"
        light = "none: colours are relative to the device's own white"
        if self.illuminant:
            light = f"illuminant {self.illuminant} ({self.illuminant_reason})"
        inks = " or ".join(self.device_columns[3:])
        counts = {
            "repeats averaged": self.repeats,
            f"rows with {inks} left out": self.with_other_inks,
            "rows commented out": self.commented_out,
        }
        patches = [f"{self.patches:,}", *(f"{text}: {n:,}" for text, n in counts.items() if n)]
        facts = {
            "device": f"{self.device} ({self.device_reason})",
            "values": f"{', '.join(self.device_columns)} in {low:g}-{high:g} "
            f"({self.device_range_reason})",
            "colours": f"{colors} as {self.colors}",
            "reference": self.reference,
            "ignored": listed(self.ignored_columns),
            "numbers": self.thousands_mark and f'"{self.thousands_mark}" parts thousands',
            "light": light,
            "patches": "; ".join(patches),
        }
        return {label: text for label, text in facts.items() if text}

    def __str__(self) -> str:
        lines = (f"  {label:<10}{text}" for label, text in self.facts().items())
        return "\n".join([f"read as {self.format}", *lines])


def listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(name[:40] for name in names[:_MOST_LISTED]) + more
