"""The pages of one date and series: one for each tenor, and one across them."""

from collections.abc import Mapping, Sequence

from tranchery.storage.rows import Row
from tranchery.tasks.report.pages import day_charts, day_tables
from tranchery.tasks.report.pages.day_data import Day, Links, index_conflict
from tranchery.tasks.report.pages.findings_table import findings_table
from tranchery.tasks.report.pages.tenor_views import TenorViews
from tranchery.tasks.report.render import render


def day_page(
    index_name: str, day: Day, links: Links, losses: list[Row], paths: Mapping[str, str]
) -> str:
    return render(
        "day.html",
        index_name=index_name,
        **day.snapshot,
        links=links,
        restated=day.restated,
        conflict=index_conflict([day]),
        shortfalls=day_tables.shortfalls(day),
        doubts=sorted({row["kind"] for row in day.findings if row["severity"] != "info"}),
        market=day_tables.market_table(day),
        market_charts=day_charts.market_chart(day),
        errors=[day_tables.fit_table(day), day_tables.next_day_table(day)],
        charts=[*day_charts.curve_charts(day), *day_charts.loss_chart(day, losses)],
        findings=findings_table(day.findings),
        parameters=day_tables.parameter_table(day.parameters),
        deltas=day_tables.delta_table(day),
        lineage=day_tables.lineage_table(day, paths),
    )


def tenors_page(index_name: str, tenors: Sequence[Day], links: Links) -> str:
    return render(
        "tenors.html",
        index_name=index_name,
        date=tenors[0].snapshot["date"],
        series=tenors[0].snapshot["series"],
        synthetic=any(day.snapshot["synthetic"] for day in tenors),
        links=links,
        views=TenorViews(tenors),
    )
