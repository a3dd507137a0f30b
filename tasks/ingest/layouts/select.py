"""Which layout applies to a file: one that is named, tied to its name or known by its headers."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.discovery import shown
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.layouts.recognition import is_recognised
from tranchery.tasks.ingest.layouts.schema import (
    BUILT_IN,
    Layout,
    load_layout,
    recognisable_layouts,
)
from tranchery.tasks.settings import Settings


@dataclass
class LayoutChoice:
    """`options` are the keys that were given on the command line; they override any layout's."""

    settings: Settings
    named: Layout | None = None
    options: Layout = field(default_factory=Layout)
    _loaded: dict[str, Layout] = field(default_factory=dict)

    def for_path(self, *paths: str) -> Layout:
        """By the first pattern that fits the end of one of `paths`. Nameless if none does."""
        tied = (
            name
            for path in paths
            for pattern, name in self.settings.layouts.items()
            if _fits(path, pattern)
        )
        name = "" if self.named else next(tied, "")
        if name not in self._loaded:
            try:
                layout = load_layout(name) if name else self.named or Layout()
            except InputError as error:
                raise InputError(f"{shown(Path(paths[-1]))}: {error}") from None
            self._loaded[name] = layout.overridden_by(self.options)
        return self._loaded[name]

    def candidates(self, layout: Layout, sheet: Sheet) -> Iterator[Layout]:
        """The layouts to try on a sheet in turn, where `layout` is the one for its path.

        A recognised source without `fallback` is the only one tried. Otherwise `layout` comes
        first, and then the recognised sources with a `fallback`, unless `layout` is the user's own
        or has parts.
        """
        sources = recognisable_layouts()
        for source in sources:
            if not layout.name and not source.fallback and is_recognised(source, sheet):
                yield source.overridden_by(self.options)
                return
        yield layout
        if layout.name in ("", *BUILT_IN) and not layout.parts:
            for source in sources:
                if source.fallback and is_recognised(source, sheet):
                    yield from self._narrowed(source, layout.kind)

    def _narrowed(self, source: Layout, kind: str | None) -> Iterator[Layout]:
        """The source with only its parts of that kind, if any, unless the options overrule them."""
        parts = [part for part in source.parts if kind in (None, part.kind or source.kind)]
        fits = bool(parts) if source.parts else kind in (None, source.kind)
        # Every part would read a column that the options name, each as something else.
        overruled = self.options.parts or (parts and self.options.columns.keys() - {"date"})
        if fits and not overruled:
            yield source.model_copy(update={"parts": tuple(parts)}).overridden_by(self.options)

    def digest(self, path: Path) -> str:
        """Changes with what the user says about how to read the file."""
        said = self.for_path(path.absolute().as_posix()).said_by_user()
        defaults = (self.settings.date_order, self.settings.decimal, self.settings.encoding)
        return hashlib.sha256(f"{said}{defaults}".encode()).hexdigest()[:16]


def _fits(path: str, pattern: str) -> bool:
    wanted, parts = PurePosixPath(pattern.casefold()).parts, PurePosixPath(path.casefold()).parts
    pairs = zip(reversed(parts), reversed(wanted), strict=False)
    return 0 < len(wanted) <= len(parts) and all(fnmatchcase(*pair) for pair in pairs)
