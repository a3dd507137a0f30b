"""A month of an index's date pages, as a job that needs no store.

Workers run it, and stay small because nothing that it imports loads pandas.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from tranchery.tasks.report.labels import ALL_TENORS
from tranchery.tasks.report.pages.day import day_page, tenors_page
from tranchery.tasks.report.pages.day_data import Day, Links, by_snapshot, days

Pages = dict[str, str]  # HTML by its path in the site


class DatePage(NamedTuple):
    path: str
    date: dt.date
    series: int
    tenor: str
    links: Links


@dataclass(frozen=True, eq=False)
class PageJob:
    """`results` are as `Results.tables` for these dates, and `input_paths` is by file id."""

    index_name: str
    pages: list[DatePage]
    results: Mapping[str, pa.Table]
    losses: pa.Table
    input_paths: Mapping[str, str]


class DatePages:
    name = "pages"

    @staticmethod
    def work(job: PageJob) -> Pages:
        tenors: dict[tuple[dt.date, int], dict[str, Day]] = defaultdict(dict)
        for day in days(job.results):
            tenors[day.snapshot["date"], day.snapshot["series"]][day.tenor] = day
        losses, pages = by_snapshot(job.losses), {}
        for path, date, series, tenor, links in job.pages:
            own = tenors[date, series]
            if tenor == ALL_TENORS:
                pages[path] = tenors_page(job.index_name, list(own.values()), links)
            else:
                curves = losses[own[tenor].snapshot["snapshot"]]
                pages[path] = day_page(job.index_name, own[tenor], links, curves, job.input_paths)
        return pages

    def lost(self, job: PageJob, reason: str) -> Pages:
        """A page cannot be left out, so the driver makes it."""
        return self.work(job)
