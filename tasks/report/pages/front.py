"""The front page: each index's parameters, league and latest date, and what needs attention."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from tranchery.storage.rows import Row
from tranchery.storage.store import Store
from tranchery.tasks.report.labels import history_path, is_joint, parameter_label, significant, slug
from tranchery.tasks.report.load import Results, on_the_run
from tranchery.tasks.report.measures.league import league_table, measures
from tranchery.tasks.report.measures.timeline import timeline
from tranchery.tasks.report.measures.verdict import contenders, verdict
from tranchery.tasks.report.pages import day_tables
from tranchery.tasks.report.pages.day_data import Day, date_link, days, in_order, index_conflict
from tranchery.tasks.report.pages.findings_table import findings_table
from tranchery.tasks.report.pages.front_charts import recent_parameters
from tranchery.tasks.report.render import render
from tranchery.tasks.report.widgets import Cell, Json

# The league on the front page is about now; a history's covers all of its dates.
LEAGUE_DATES = 60
_BENCHMARK_TENOR = "5Y"


def index_summary(index_name: str, results: Results) -> Json:
    """An index's part of the front page, kept between refreshes."""
    followed = on_the_run(results.snapshots)
    dates = followed["date"].drop_duplicates()
    recent = results.of(followed[followed["date"].isin(dates.tail(LEAGUE_DATES))])
    last = recent.snapshots[recent.snapshots["date"] == dates.max()]
    latest = days(recent.of(last).tables())
    day = next((d for d in latest if d.tenor == _BENCHMARK_TENOR), latest[0])
    charted = recent.of(recent.snapshots[recent.snapshots["tenor"] == day.tenor])
    league, count = measures(recent), min(len(dates), LEAGUE_DATES)
    scope = f"Over the last {count} dates" if count > 1 else "On one date"
    scope += ", all tenors." if len(recent.tenors) > 1 else "."
    doubts = [finding for finding in day.findings if finding["severity"] != "info"]
    conflict = index_conflict(latest)
    section = render(
        "summary.html",
        index_name=index_name,
        anchor=slug(index_name),
        synthetic=results.synthetic,
        span=(dates.min(), dates.max(), len(dates)),
        histories=[
            Cell(tenor, link=history_path(index_name, tenor)) for tenor in results.histories
        ],
        verdict=verdict(league, count),
        timeline=timeline(charted.snapshots) | {"folder": _folder(index_name, day.snapshot)},
        charts=[
            replace(chart, name=f"{slug(index_name)}-{chart.name}")
            for chart in recent_parameters(charted, contenders(league).index.tolist(), day)
        ],
        league=league_table(league, recent.forecasts, scope),
        latest=day.snapshot,
        latest_link=_link(index_name, day.snapshot),
        tables=[
            day_tables.market_table(day, models=False),
            day_tables.fit_table(day).without_empty_columns(),
        ],
        conflict=conflict,
        shortfalls=day_tables.shortfalls(day),
        jumps=list(_jumps(index_name, latest)),
        findings=findings_table(doubts, "Warnings on this date"),
    )
    return {
        "section": section,
        "conflict": conflict,
        "anchor": slug(index_name),
        "latest": f"{dates.max():%Y-%m-%d}",
        "synthetic": results.synthetic,
    }


def _folder(index_name: str, row: Row) -> str:
    return f"{slug(index_name)}/{slug(row['tenor'])}/"


def _link(index_name: str, row: Row) -> Cell:
    return date_link(row, _folder(index_name, row))


def _jumps(index_name: str, latest: list[Day]) -> Iterator[tuple[Cell, str, str]]:
    """Link, tenor and text. A joint model's jump is stored under each tenor, and told once."""
    told = set()
    for row in in_order([row for day in latest for row in day.parameters if row["jump"]]):
        tenor = "all tenors" if is_joint(row["model"]) and len(latest) > 1 else row["tenor"]
        if (key := (tenor, row["model"], row["parameter"], row["detach_pct"])) not in told:
            told.add(key)
            yield _link(index_name, row), tenor, _jump(row)


def _jump(row: Row) -> str:
    name = parameter_label(row["parameter"], row["detach_pct"])
    return (
        f"{row['model']} {name}, from {significant(row['previous'])} to {significant(row['value'])}"
    )


def front_page(
    store: Store, summaries: Mapping[str, Json], attention: Sequence[str], *, filtered: bool
) -> str:
    runs = store.read("runs").sort_by([("started_at", "descending")])[:1].to_pylist()
    # Real before synthetic, and the most recently quoted first.
    names = sorted(summaries, key=lambda name: summaries[name]["latest"], reverse=True)
    names.sort(key=lambda name: summaries[name]["synthetic"])
    for conflict in filter(None, (summary["conflict"] for summary in summaries.values())):
        pointer = "The index level conflicts with the tranches, as told above."
        attention = [line.replace(conflict, pointer) for line in attention]
    return render(
        "front.html",
        now=dt.datetime.now(dt.UTC),
        run=runs[0] if runs else None,
        attention=attention,
        filtered=filtered,
        summaries={name: summaries[name] for name in names},
    )
