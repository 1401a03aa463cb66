"""One line of the doctor's report."""

from dataclasses import dataclass

OK = "ok"
NOTE = "note"  # matters only for some uses
PROBLEM = "problem"  # makes `ccm doctor` exit with status 1


@dataclass(frozen=True)
class Finding:
    level: str
    topic: str
    state: str
    fix: str = ""

    def __str__(self) -> str:
        fix = f"\n        fix: {self.fix}" if self.fix else ""
        return f"{self.level:8}{self.topic}: {self.state}{fix}"
