import datetime as dt
import subprocess
import sys

import pytest

from tranchery.storage.errors import StoreError
from tranchery.storage.query import read_rows, run_sql
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables import TABLES

DAYS = [dt.date(2025, 3, day) for day in (19, 20, 21)]


@pytest.fixture(scope="module")
def rolled(tmp_path_factory):
    """Series 2 starts on the second day, and has no parameters on the third."""
    store = Store.open(tmp_path_factory.mktemp("rolled"), create=True)
    quoted = [(DAYS[0], 1), (DAYS[1], 1), (DAYS[1], 2), (DAYS[2], 1), (DAYS[2], 2)]
    keys = [{"date": d, "index_name": "I", "series": s, "tenor": "5Y"} for d, s in quoted]
    keys.append(keys[1] | {"index_name": "J"})
    quote = {"attach_pct": 0, "detach_pct": 3, "quote_type": "spread_bp", "mid": 900}
    origin = {"synthetic": True, "file_id": "f"}
    store.replace("tranche_quotes", [key | quote | origin for key in keys])
    del keys[4]
    value = {"model": "vg", "value": 0.5, "at_bound": False}
    store.replace("parameters", [k | value | {"parameter": p} for k in keys for p in ("rho", "nu")])
    return store


def keys_of(rows):
    return [(row["date"].day, row["index_name"], row["series"]) for row in rows.to_pylist()]


def test_on_the_run_takes_the_newest_quoted_series(rolled):
    rows = read_rows(rolled, "parameters", on_the_run=True)
    assert keys_of(rows)[::2] == [(19, "I", 1), (20, "I", 2), (20, "J", 1)]
    old = read_rows(
        rolled, "tranche_quotes", Selection(series=(1,), indices=("I",)), on_the_run=True
    )
    assert keys_of(old) == [(19, "I", 1)]


def test_filters_that_match_nothing_keep_the_columns(rolled):
    rows = read_rows(rolled, "parameters", Selection(models=("'; DROP",)), on_the_run=True)
    assert (len(rows), rows.schema) == (0, TABLES["parameters"].schema)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("fit", {}, "The tables are"),
        ("rates", {"on_the_run": True}, "--on-the-run does not apply"),
    ],
)
def test_options_that_do_not_apply_are_refused(rolled, table, options, message):
    with pytest.raises(StoreError, match=message):
        read_rows(rolled, table, **options)


def test_sql_joins_pivots_and_reads_empty_tables(rolled):
    sql = "select count(*) n from PARAMETERS join tranche_quotes using (date, index_name, series)"
    assert run_sql(rolled, sql).to_pylist() == [{"n": 10}]
    wide = run_sql(rolled, "pivot parameters on parameter using first(value) group by model")
    assert wide.to_pylist() == [{"model": "vg", "nu": 0.5, "rho": 0.5}]
    assert run_sql(rolled, "select max(rmse) m from fits;").to_pylist() == [{"m": None}]


@pytest.mark.parametrize(
    "sql",
    [
        "",
        "selec 1",
        "delete from parameters",
        "select 1; drop view parameters",
        "copy parameters to '{folder}/out.csv'",
        "copy (pivot parameters on parameter using first(value)) to '{folder}/out.csv'",
        "create table t as pivot parameters on parameter using first(value)",
        "attach '{folder}/out.db'",
        "set enable_external_access = true",
        "load '{folder}/own.duckdb_extension'",
        "select * from '{folder}/own.csv'",
        "select * from read_text('{folder}/own.csv')",
        "select * from glob('{folder}/*')",
    ],
)
def test_sql_reaches_nothing_but_the_tables(rolled, tmp_path, sql):
    (tmp_path / "own.csv").write_text("a\n1\n")
    with pytest.raises(StoreError, match="SQL"):
        run_sql(rolled, sql.format(folder=tmp_path))
    assert not list(tmp_path.glob("out*"))


def test_sql_can_fetch_no_extension(rolled):
    settings = run_sql(rolled, "select name, value from duckdb_settings()").to_pylist()
    off = {row["name"] for row in settings if row["value"] == "false"}
    assert {"autoinstall_known_extensions", "autoload_known_extensions"} <= off


INTERRUPTED = """
import os, signal, sys, threading, time
from tranchery.storage.query import run_sql
from tranchery.storage.store import Store

def press_ctrl_c():
    busy_from = time.process_time()
    while time.process_time() < busy_from + 0.3:
        time.sleep(0.02)
    os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
store = Store.open(sys.argv[1])
run_sql(store, "select 1")
for sql in sys.argv[2:]:
    threading.Thread(target=press_ctrl_c).start()
    try:
        run_sql(store, sql)
    except KeyboardInterrupt:
        print("stopped")
"""


def test_ctrl_c_stops_a_query_that_would_never_end(rolled):
    endless = (
        "select sum(hash(range)) from range(100000000000000)",
        "with recursive t(n) as (select 1 union all select n + 1 from t) select max(n) from t",
    )
    command = [sys.executable, "-c", INTERRUPTED, rolled.location, *endless]
    assert subprocess.check_output(command, text=True, timeout=120).split() == ["stopped"] * 2
