"""`tranchery query` and `open_store`."""

import datetime as dt
import io
import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from typer.testing import CliRunner

from tranchery import InputError, StoreError, open_store
from tranchery.cli import app
from tranchery.storage.store import Store

BEFORE_ROLL, AFTER_ROLL = dt.date(2025, 9, 19), dt.date(2025, 9, 22)
COLUMNS = ("date", "series", "model", "parameter", "detach_pct", "value")
PARAMETERS = [
    (BEFORE_ROLL, 44, "base_correlation", "rho", 3.0, 0.51),
    (BEFORE_ROLL, 44, "base_correlation", "rho", 15.0, 0.71),
    (AFTER_ROLL, 44, "base_correlation", "rho", 3.0, 0.52),
    (AFTER_ROLL, 45, "base_correlation", "rho", 3.0, 0.53),
    (AFTER_ROLL, 45, "vg", "nu", None, 1.5),
    (AFTER_ROLL, 45, "vg", "theta", None, -0.25),
]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    store = Store.open(tmp_path_factory.mktemp("store"), create=True)
    shared = {"index_name": "CDX.NA.IG", "tenor": "5Y", "at_bound": False}
    rows = [dict(zip(COLUMNS, row, strict=True)) | shared for row in PARAMETERS]
    ranged = [row | {"low": row["value"] - 0.01, "high": row["value"] + 0.02} for row in rows]
    store.replace("parameters", ranged)
    return store.location


def query(store, *arguments, status=0):
    result = CliRunner().invoke(app, ["query", "--store", store, *map(str, arguments)])
    assert result.exit_code == status, result.output
    return result.stderr if status else result.stdout


@pytest.mark.parametrize(
    ("filters", "values"),
    [
        (["--to", "2025-09-19"], [0.51, 0.71]),
        (["--from", "2025-09-22", "--series", "44"], [0.52]),
        (["--index", "CDX.NA.IG.45", "--tenor", "60M", "--model", "vg"], [1.5, -0.25]),
        (["--parameter", "nu", "--parameter", "theta"], [1.5, -0.25]),
        (["--parameter", "rho", "--on-the-run"], [0.51, 0.71, 0.53]),
        (["--index", "Main"], []),
        (["--parameter", "rho_15", "--parameter", "nu"], [0.71, 1.5]),
        (["--parameter", "rho_15", "--from", "2025-09-22"], []),
        (["--parameter", "rho_7", "--index", "Main"], []),
        (["--parameter", "rho", "--model", "vg"], []),
    ],
)
def test_filters(store, filters, values):
    rows = json.loads(query(store, "parameters", *filters, "--format", "json"))
    assert [row["value"] for row in rows] == values


def test_wide_has_a_column_per_parameter_and_detachment(store):
    assert query(store, "parameters", "--wide", "--format", "csv").splitlines() == [
        "date,index_name,series,tenor,model,nu,rho_3,rho_15,theta",
        "2025-09-19,CDX.NA.IG,44,5Y,base_correlation,,0.51,0.71,",
        "2025-09-22,CDX.NA.IG,44,5Y,base_correlation,,0.52,,",
        "2025-09-22,CDX.NA.IG,45,5Y,base_correlation,,0.53,,",
        "2025-09-22,CDX.NA.IG,45,5Y,vg,1.5,,,-0.25",
    ]


@pytest.mark.parametrize(
    ("suffix", "read"), [("csv", pd.read_csv), ("json", pd.read_json), ("parquet", pd.read_parquet)]
)
def test_the_output_files_name_decides_its_format(store, tmp_path, suffix, read):
    assert query(store, "parameters", "--output", tmp_path / f"out.{suffix}") == ""
    assert list(read(tmp_path / f"out.{suffix}")["value"]) == pytest.approx(
        [r[-1] for r in PARAMETERS]
    )


def test_sql(store):
    output = query(store, "--sql", "select model, count(*) n from parameters group by 1 order by 1")
    assert pd.read_fwf(io.StringIO(output)).values.tolist() == [["base_correlation", 4], ["vg", 2]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Name a table"),
        (["params"], "There is no table 'params'"),
        (["fits", "--parameter", "rho"], "--parameter does not apply"),
        (["parameters", "--parameter", "'; DROP TABLE parameters; --"], "There is no parameter"),
        (["parameters", "--parameter", "rho_7"], "theta, rho_3, rho_15."),
        (["parameters", "--parameter", "rh", "--index", "Main"], "no parameter 'rh' for iTraxx"),
        (["parameters", "--parameter", "q", "--model", "vg"], "parameters are: nu, rho, theta."),
        (["fits", "--wide"], "--wide applies to parameters"),
        (["fits", "--sql", "select 1"], "--sql takes no table"),
        (["--sql", "select 1", "--model", "vg"], "--sql takes no table or filter"),
        (["fits", "--output", "fits.xlsx"], "give --format"),
        (["fits", "--output", "absent/fits.csv"], "Cannot write --output"),
    ],
)
def test_mistakes_are_refused(store, arguments, message):
    assert message in query(store, *arguments, status=2)


def test_a_refused_export_leaves_the_old_file(store, tmp_path):
    (old := tmp_path / "old.json").write_text("[]")
    query(store, "--sql", "select 1 a, 2 a", "--output", old, status=2)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["[]"]


def test_a_parameter_series_follows_the_roll_unless_a_series_is_named(store):
    reader = open_store(store)
    rolled = reader.parameter_series("base_correlation", "CDX IG")
    assert list(rolled.columns) == ["series", "rho_3", "rho_15"]
    assert rolled.loc["2025-09", "rho_3"].tolist() == [0.51, 0.53]
    for named in ({"index": "CDX IG", "series": 44}, {"index": "CDX.NA.IG.44"}):
        assert reader.parameter_series("base_correlation", **named)["rho_3"].tolist() == [
            0.51,
            0.52,
        ]


def test_tables_and_sql_as_data_frames(store, monkeypatch):
    monkeypatch.setenv("TRANCHERY_STORE", store)
    reader = open_store()
    rows = reader.table("parameters", start=pd.Timestamp("2025-09-22"), model=["vg"], series=45)
    assert rows["parameter"].tolist() == ["nu", "theta"]
    assert reader.table("fits").empty
    assert reader.sql("select max(value) top from parameters")["top"].item() == 1.5
    with pytest.raises(InputError, match="is not a date"):
        reader.table("fits", end="22/09/2025")


@pytest.mark.parametrize(
    "mistake",
    [
        lambda store: open_store(f"{store}/absent"),
        lambda store: open_store(store).table("params"),
        lambda store: open_store(store).table("rates", on_the_run=True),
        lambda store: open_store(store).sql("select absent from fits"),
    ],
)
def test_a_bad_argument_to_the_store_is_caught_as_either_error(store, mistake):
    with pytest.raises(StoreError) as caught:
        mistake(store)
    assert isinstance(caught.value, InputError)


def test_one_point_of_a_curve_comes_with_its_range(store):
    series = open_store(store).parameter_series(
        "base_correlation", "CDX IG", parameter="rho_3", ranges=True
    )
    assert list(series.columns) == ["series", "rho_3", "rho_3_low", "rho_3_high"]
    assert series.to_numpy() == pytest.approx(
        np.array([[44, 0.51, 0.5, 0.53], [45, 0.53, 0.52, 0.55]])
    )


def test_a_plot_has_each_line_in_its_band_and_a_bar_for_a_date_on_its_own(store):
    figure = open_store(store).plot_parameter_series("base_correlation", "CDX IG")
    (panel,) = figure.axes
    lines = {line.get_label(): line.get_ydata().tolist() for line in panel.lines}
    assert lines == {"rho_3": [0.51, 0.53], "rho_15": pytest.approx([0.71, np.nan], nan_ok=True)}
    band, _, _, bar = panel.collections
    first, last = date2num([BEFORE_ROLL, AFTER_ROLL])
    corners = set(map(tuple, band.get_paths()[0].vertices.round(9)))
    assert corners == {(first, 0.5), (first, 0.53), (last, 0.52), (last, 0.55)}
    assert bar.get_segments()[0].round(9).tolist() == [[first, 0.7], [first, 0.73]]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_plot_has_a_panel_for_each_parameter_unless_it_is_given_axes(store):
    reader, own = open_store(store), Figure().subplots()
    assert len(reader.plot_parameter_series("vg", "CDX IG").axes) == 2
    assert reader.plot_parameter_series("vg", "CDX IG", ax=own) is own.figure
    assert [line.get_label() for line in own.lines] == ["nu", "theta"]
    with pytest.raises(InputError, match=r"vg has no results for CDX\.NA\.IG 7Y"):
        reader.plot_parameter_series("vg", "CDX IG", "7Y")
