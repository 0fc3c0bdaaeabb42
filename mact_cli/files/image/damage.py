"""What is said of a file that breaks the rules of its format."""

from mact_cli.errors import MactError


class Damaged(MactError):
    def __init__(self, detail: str) -> None:
        super().__init__(f"the file is truncated or damaged ({detail}); get a fresh copy")
