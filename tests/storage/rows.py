"""Rows for tests of the store."""

import datetime as dt

DAY = dt.date(2025, 3, 3)


def cds(name, spread=50.0, date=DAY, index="CDX.NA.IG", **more):
    key = {"date": date, "index_name": index, "name": name, "tenor": "5Y"}
    return key | {"spread_bp": spread, "synthetic": True, "file_id": "f"} | more


def rate(value, date=DAY):
    key = {"date": date, "currency": "USD", "tenor": "5Y", "rate_type": "zero"}
    return key | {"rate_pct": value, "synthetic": True, "file_id": "f"}


def spreads(store):
    return {row["name"]: row["spread_bp"] for row in store.read("cds_quotes").to_pylist()}


def rates(store):
    return store.read("rates")["rate_pct"].to_pylist()
