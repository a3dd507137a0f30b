"""Rows held as a list for each column: smaller than dicts, and quicker to pickle and to store."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any


@dataclass(frozen=True)
class ColumnRows:
    """Iterating gives each row as a new dict."""

    columns: Mapping[str, Sequence[Any]]

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, Any]]) -> "ColumnRows":
        """A column that only some rows have is None in the others."""
        names = dict.fromkeys(chain.from_iterable(rows))
        return cls({name: [row.get(name) for row in rows] for name in names})

    @classmethod
    def joined(cls, parts: Iterable["ColumnRows"]) -> "ColumnRows":
        parts = list(parts)
        columns: dict[str, list[Any]] = {name: [] for part in parts for name in part.columns}
        for part in parts:
            for name, values in columns.items():
                values += part.column(name)
        return cls(columns)

    def column(self, name: str) -> Iterable[Any]:
        return self.columns[name] if name in self.columns else repeat(None, len(self))

    def only(self, names: Iterable[str]) -> "ColumnRows":
        return ColumnRows({name: list(self.column(name)) for name in names})

    def filled(self, name: str, value: object) -> "ColumnRows":
        """With `value` in this column of every row."""
        return ColumnRows({**self.columns, name: [value] * len(self)})

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        names = list(self.columns)
        for values in zip(*self.columns.values(), strict=True):
            yield dict(zip(names, values, strict=True))
