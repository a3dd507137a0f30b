"""Something a user should know about a date's quotes or how they were used."""

from dataclasses import dataclass
from enum import StrEnum


class Severity(StrEnum):
    INFO = "info"  # an assumption was made
    WARNING = "warning"  # the quotes look wrong or incomplete
    ERROR = "error"  # the quotes cannot all be right


@dataclass(frozen=True)
class Finding:
    """`kind` is a snake_case label to filter on; `subject` is the name, tranche or curve."""

    kind: str
    severity: Severity
    subject: str
    message: str
