"""The stand-ins that fill a pool up to its index's size where members are not known."""

from collections.abc import Sequence

_PREFIX = "(unnamed "


def unnamed_members(count: int) -> list[str]:
    return [f"{_PREFIX}{number:04d})" for number in range(1, count + 1)]


def with_unnamed_counted(names: Sequence[str]) -> list[str]:
    """For a message: the number of stand-ins, and then the real names."""
    real = [name for name in names if not name.startswith(_PREFIX)]
    count = len(names) - len(real)
    return [f"{count} unnamed member{'s' if count > 1 else ''}", *real] if count else real
