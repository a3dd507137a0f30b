"""A model's parameters by date, each in the band that the quotes allow."""

import io
from collections.abc import Sequence
from typing import cast

import pandas as pd

from tranchery.pricing.models.registry import parameter_unit
from tranchery.tasks.query.parameters import Point, point_name

try:
    from matplotlib.axes import Axes
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.figure import Figure
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "A plot needs Matplotlib. Install it, or Tranchery's plot extra: pip install '.[plot]'"
    ) from error

_MOST_MARKED_DATES = 60


class NotebookFigure(Figure):
    """Shows in a notebook without pyplot, which would open windows and keep every figure."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def plot_series(
    series: pd.DataFrame, points: Sequence[Point], *, model: str, title: str, ax: Axes | None
) -> Figure:
    """`series` has the columns of the ranges too. Without `ax`, each parameter gets a panel."""
    parameters = list(dict.fromkeys(parameter for parameter, _ in points))
    if ax is None:
        figure = NotebookFigure(figsize=(9, 2.2 + 1.8 * len(parameters)), layout="constrained")
        panels = list(figure.subplots(len(parameters), sharex=True, squeeze=False)[:, 0])
    else:
        panels = [ax] * len(parameters)
    panel_of = dict(zip(parameters, panels, strict=True))
    for point in points:
        _draw(panel_of[point[0]], series, point_name(point))
    for panel in dict.fromkeys(panels):
        units = {parameter_unit(model, name) for name in parameters if panel_of[name] is panel}
        _label(panel, units.pop() if len(units) == 1 else "")
    panels[0].set_title(title, loc="left", parse_math=False)
    return cast(Figure, panels[0].get_figure(root=True))


def _draw(panel: Axes, series: pd.DataFrame, name: str) -> None:
    dates, value = series.index, series[name]
    low, high = series[f"{name}_low"], series[f"{name}_high"]
    # A line and a band both need two dates in a row, so a date on its own gets a dot and a bar.
    alone = value.shift(1).isna() & value.shift(-1).isna()
    marked = (alone | (len(dates) <= _MOST_MARKED_DATES)).to_numpy()
    (line,) = panel.plot(dates, value, marker=".", markevery=marked, linewidth=1.2, label=name)
    panel.fill_between(dates, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    barred = low.notna() & low.shift(1).isna() & low.shift(-1).isna()
    panel.vlines(dates[barred], low[barred], high[barred], color=line.get_color(), alpha=0.5)


def _label(panel: Axes, unit: str) -> None:
    locator = AutoDateLocator(minticks=3)
    panel.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    panel.set_ylabel(unit)
    panel.grid(alpha=0.3)
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
