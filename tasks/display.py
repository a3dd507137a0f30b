"""Results as tables: HTML in a notebook, and aligned text in a terminal."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Number
from typing import Any

from tranchery.tasks.terminal import cell_text, printable, row_lines

Rows = Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Display:
    """A title, then tables by their headings, then notes. Empty tables are left out."""

    title: str
    tables: Mapping[str, Rows] = field(default_factory=dict)
    notes: Sequence[str] = ()

    def as_text(self) -> str:
        parts = [printable(self.title)]
        for heading, rows in self.tables.items():
            if rows:
                parts.append("\n".join([*([heading] if heading else []), *row_lines(rows)]))
        if self.notes:
            parts.append(printable("\n".join(self.notes)))
        return "\n\n".join(parts)

    def as_html(self) -> str:
        parts = [f"<p><strong>{_escaped(self.title)}</strong></p>"]
        parts += [_html_table(heading, rows) for heading, rows in self.tables.items() if rows]
        parts += [f'<p style="white-space: pre-wrap">{_escaped(note)}</p>' for note in self.notes]
        # These classes stop a notebook from reading text between two $ signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Displayed:
    """A result that `print` and a notebook show as its `_display`.

    So does Python's prompt, unless the class has a `repr` of its own as dataclasses do.
    """

    def _display(self) -> Display:
        raise NotImplementedError

    def __str__(self) -> str:
        return self._display().as_text()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._display().as_html()


def figure_rows(figures: Mapping[str, Any]) -> Rows:
    """A row for each figure, for a record that is too wide to be one row."""
    return [{"figure": name, "value": value} for name, value in figures.items()]


def _html_table(heading: str, rows: Rows) -> str:
    sides = {
        name: "right" if any(isinstance(row[name], Number) for row in rows) else "left"
        for name in rows[0]
    }

    def html_row(tag: str, row: Mapping[str, Any]) -> str:
        cells = (
            f'<{tag} style="text-align: {side}">{_escaped(cell_text(row[name]))}</{tag}>'
            for name, side in sides.items()
        )
        return f"<tr>{''.join(cells)}</tr>"

    caption = f"<p>{_escaped(heading)}</p>" if heading else ""
    header = html_row("th", {name: name for name in sides})
    body = "".join(html_row("td", row) for row in rows)
    return f"{caption}<table><thead>{header}</thead><tbody>{body}</tbody></table>"


def _escaped(text: str) -> str:
    return html.escape(printable(text))
