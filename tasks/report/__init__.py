"""The offline HTML site: a front page, a history per index and tenor, and a page per date."""

from tasks.report.site import write_extract, write_reports

__all__ = ["write_extract", "write_reports"]
