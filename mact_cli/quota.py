"""The CPU quota of Linux's control groups, which `docker --cpus` and Kubernetes limits set.

It leaves every core of the host visible, so a thread for each would only take turns.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def cpu_quota(process: Path = Path("/proc/self")) -> int | None:
    """The tightest quota on this process, in cores and rounded up. None if it has none."""
    try:
        quotas = [quota for group in _groups(process) if (quota := _quota_of(group))]
    except (OSError, ValueError):
        return None
    return math.ceil(min(quotas)) if quotas else None


def _groups(process: Path) -> Iterator[Path]:
    """The folder of each group that holds the process: its own, and those above it."""
    paths = {}
    for line in (process / "cgroup").read_text("utf-8", "surrogateescape").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            paths["cgroup2"] = Path(path)
        elif "cpu" in controllers.split(","):
            paths["cgroup"] = Path(path)

    for line in (process / "mountinfo").read_text("utf-8", "surrogateescape").splitlines():
        mount, _, file_system = line.partition(" - ")
        kind = file_system.partition(" ")[0]
        if kind not in paths:
            continue
        root, folder = map(_unescaped, mount.split()[3:5])
        # A container may see only a part of the tree, under other names.
        is_visible = paths[kind].is_relative_to(root) and ".." not in paths[kind].parts
        own = paths[kind].relative_to(root) if is_visible else Path()
        for group in (own, *own.parents):
            yield folder / group


def _unescaped(field: str) -> Path:
    return Path(re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field))


def _quota_of(group: Path) -> float | None:
    """Version 2 has one file, where no quota is "max". Version 1 has two, and says -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            words = [word for name in names for word in (group / name).read_bytes().split()]
            quota, period = map(int, words)
            return quota / period if quota > 0 and period > 0 else None
    return None
