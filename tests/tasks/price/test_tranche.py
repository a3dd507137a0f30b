import csv
import io
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from tests.tasks import desk, quoted
from tranchery.api.stored_pricing import price_tranche
from tranchery.cli import app
from tranchery.pricing.calibration.parameters import Parameters
from tranchery.pricing.market.textbook_pool import textbook_market
from tranchery.pricing.models.registry import load_model
from tranchery.pricing.valuation.bespoke_mapping import carried_over
from tranchery.pricing.valuation.loss_spline import LossSpline
from tranchery.pricing.valuation.trade import Trade
from tranchery.storage.store import Store
from tranchery.tasks.errors import InputError
from tranchery.tasks.price.notes import objections

DAYS = quoted.weekdays(2)
EXACT = ["base_correlation", "base_lambda", "compound_correlation"]
MODELS = [*EXACT, "gaussian", "implied"]
FIXED = {"gaussian": {"rho": 0.4}}
HOWS = "linear", "expected_loss"
CONFIG = f"""
[indices."{quoted.INDEX}"]
currency = "USD"
size = 20
recovery_pct = 40
coupon_bp = 100
"""


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    """N19 defaults on the second day."""
    folder = tmp_path_factory.mktemp("price")
    (folder / "settings.toml").write_text(CONFIG)
    store = Store.open(folder / "store", create=True)
    gone = quoted.constituent("N19", default_date=DAYS[1], default_recovery_pct=40.0)
    store.replace("constituents", [gone])
    for day in DAYS:
        desk.quote(store, day)
    desk.update(store, models=MODELS)
    return {"store": folder / "store", "config": folder / "settings.toml"}


@pytest.fixture(scope="module")
def price(place):
    def priced(*terms, date=DAYS[0], **more):
        return price_tranche(*terms, date=date, **place | more).set_index("model")

    return priced


def run(place, *arguments):
    where = ["--store", str(place["store"]), "--config", str(place["config"])]
    return CliRunner().invoke(app, ["price", *map(str, arguments), *where])


@pytest.mark.parametrize("date", DAYS)
def test_a_quoted_tranche_returns_its_quote_and_its_stored_delta(place, price, date):
    store = Store.open(place["store"])
    for quote in desk.frame(store, "tranche_quotes", date=date).itertuples():
        is_spread = quote.quote_type == "spread_bp"
        rows = price(
            quote.attach_pct, quote.detach_pct, quote.mid if is_spread else None, date=date
        )
        column = rows["par_spread_bp" if is_spread else "upfront_pct"]
        # The top tranche is the index less the rest, which only base correlation leaves as quoted.
        for model in EXACT if quote.detach_pct < 100 else EXACT[:1]:
            assert column[model] == pytest.approx(quote.mid, abs=1e-4)
        assert column.lower_bound < quote.mid < column.upper_bound
        stored = desk.frame(store, "deltas", date=date, attach_pct=quote.attach_pct)
        assert list(rows.delta[stored.model]) == pytest.approx(list(stored.delta))


def test_adjacent_tranches_add_up(price):
    models = [model for model in MODELS if model != "compound_correlation"]
    columns = [
        "protection_pct",
        "risky_annuity",
        "expected_loss_pct",
        "delta",
        "jump_to_default_pct",
    ]
    low, middle, top, whole = (
        (b - a) * price(a, b, 100, model=models).loc[models, columns].to_numpy()
        for a, b in [(2, 8), (8, 70), (70, 100), (2, 100)]
    )
    assert low + middle + top == pytest.approx(whole, rel=1e-6)


def test_the_whole_pool_is_the_index(price):
    row = price(0, 100, model="gaussian").loc["gaussian"]
    assert (row.par_spread_bp, row.delta) == pytest.approx((100, 1), rel=2e-3)


def test_models_of_one_loss_process_lie_within_the_bounds(price):
    rows = price(3, 13, 500)
    for column in ("par_spread_bp", "upfront_pct", "expected_loss_pct"):
        values = rows[column]
        assert values[["gaussian", "implied"]].between(values.lower_bound, values.upper_bound).all()


def test_interpolation_and_extrapolation_are_stated(price):
    notes = price(7, 30).note
    assert notes.base_correlation == (
        "rho at 7% is interpolated between 5% and 10%. rho at 30% is extrapolated flat from 20%."
    )
    assert "lambda at 2% is extrapolated flat from 5%" in price(0, 2).note.base_lambda
    assert price(5, 10).note.isna().all()
    assert "the index less the base tranche" in price(20, 100).note.base_correlation


@pytest.mark.parametrize(("attach", "detach", "paid"), [(0, 5, 0.6), (5, 10, 0)])
def test_jump_to_default_agrees_with_a_real_default(price, tmp_path, attach, detach, paid):
    """Without an index quote, so that the survivors' curves are not scaled again."""
    rows = []
    for defaults in ([], [quoted.constituent("N19", default_date=DAYS[0])]):
        store = Store.open(tmp_path / str(len(defaults)), create=True)
        store.replace("constituents", defaults)
        desk.quote(store, DAYS[0])
        store.replace("index_quotes", [], scope=[quoted.key(DAYS[0])])
        quoted.calibrate(store, **desk.SETTINGS | {"models": ["gaussian"], "fixed": FIXED})
        config = tmp_path / "fixed.toml"
        config.write_text(f"fixed.gaussian.rho = 0.4\n{CONFIG}")
        rows.append(price(attach, detach, store=store.location, config=config).loc["gaussian"])
    before, after = rows
    assert before.jump_name == "N19"
    expected = 100 * paid + (1 - paid) * after.upfront_pct - before.upfront_pct
    assert before.jump_to_default_pct == pytest.approx(expected, abs=1e-6)


def test_a_default_that_wipes_the_tranche_out_pays_all_of_it(price):
    row = price(0, 2, model="implied").loc["implied"]
    assert row.jump_to_default_pct == pytest.approx(100 - row.upfront_pct)


def test_a_portfolio_is_priced_on_its_own_names_in_any_spelling(place, price, tmp_path):
    plain, foreign = tmp_path / "plain.csv", tmp_path / "foreign.csv"
    terms = [(f"Name {n}", 50.5 + 20 * n, 25 + 15 * (n % 2), 1 + n % 3) for n in range(12)]
    lines = ["name,spread_bp,recovery_pct,weight", *(",".join(map(str, row)) for row in terms)]
    plain.write_text("\n".join(lines))
    lines = [f"{n};5 Yr;{s} bp;{r}%;{w}".replace(".", ",") for n, s, r, w in reversed(terms)]
    foreign.write_text("\n".join(["My pool", "Issuer;Term;Spread;RR;Weight", *lines]), "utf-16")
    one, other = (
        price(4, 9, portfolio=path).drop(columns="portfolio") for path in (plain, foreign)
    )
    assert one.equals(other)
    assert set(one.index) == set(MODELS)
    assert one.jump_name.gaussian == "Name 11"
    whole = price(0, 100, portfolio=plain, model="gaussian").loc["gaussian"]
    average = np.average([row[1] for row in terms], weights=[row[3] for row in terms])
    assert whole.par_spread_bp == pytest.approx(average, rel=0.03)

    upfronts = []
    for scale in (0.995, 1.005):
        lines = (f"{n},{s * scale},{r},{w}" for n, s, r, w in terms)
        plain.write_text("\n".join(["name,spread_bp,recovery_pct,weight", *lines]))
        upfronts.append(price(4, 9, portfolio=plain, model="gaussian").upfront_pct.gaussian / 100)
    index_change = 1e-4 * price(0, 100, model="gaussian").risky_annuity.gaussian
    assert one.delta.gaussian == pytest.approx((upfronts[1] - upfronts[0]) / index_change, rel=2e-3)


def test_base_correlations_move_to_equal_shares_of_expected_loss():
    index, curve = textbook_market(0.005), Parameters.of(rho={0.03: 0.3, 0.07: 0.45, 0.15: 0.6})
    model, wider = load_model("base_correlation"), textbook_market(0.015, size=60)
    same, _ = carried_over(model, curve, index, index).curve("rho")
    assert same == pytest.approx([0.03, 0.07, 0.15])
    mapped = carried_over(model, curve, index, wider)
    shares = [
        model.base_losses(market, values, values.curve("rho")[0])[:, -1]
        / market.pool.expected_loss[-1]
        for market, values in ((index, curve), (wider, mapped))
    ]
    assert shares[1] == pytest.approx(shares[0])
    assert np.all(mapped.curve("rho")[0] > same + 0.01)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,spread_bp\nA,50\nB,wide", r"pool.csv, row 3, spread_bp"),
        ("name,rating\nA,AA\nB,B", r"headers are: name, rating. A portfolio needs"),
        ("name,spread_bp,weight\nA,50,2\nB,60,", "every name or for none. Blank: B"),
        ("name,spread_bp,recovery_pct\nA,50,40\nB,60,100", "under 100: B"),
        ("name,spread_bp\nA,50\nA,60", "row 3, spread_bp: 60 differs from 50"),
        ("date,name,spread_bp\n2020-01-02,A,50\n2020-01-02,B,60", "none of its quotes is dated"),
        ("name,spread_bp\nA,50", "2 to 5,000 names, not 1"),
        (None, "cannot be read"),
    ],
)
def test_a_bad_portfolio_is_refused(price, tmp_path, content, cause):
    if content:
        (tmp_path / "pool.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        price(3, 7, portfolio=tmp_path / "pool.csv")


def test_the_command_writes_the_same_figures_in_each_format(place):
    asked = "--attach", 5, "--detach", 12, "--coupon", 500, "--model", "gaussian"
    table, as_csv, as_json = (
        run(place, *asked, "--format", f).stdout for f in ("table", "csv", "json")
    )
    row = json.loads(as_json)[0]
    assert (row["date"], row["coupon_bp"]) == (str(DAYS[1]), 500)
    assert float(next(csv.DictReader(io.StringIO(as_csv)))["upfront_pct"]) == row["upfront_pct"]
    assert f"{row['upfront_pct']:.3f}" in table
    assert table.startswith(f"5-12% of Test IG 44 5Y on {DAYS[1]}, 500 bp running")


def test_each_name_has_a_row_per_tenor_that_agrees_with_the_sheet(price):
    models = ["base_correlation", "gaussian"]
    for interpolation in ("linear", "expected_loss"):
        asked = {"model": models, "interpolation": interpolation, "date": DAYS[1]}
        rows, sheet = price(7, 12, names=True, **asked), price(7, 12, **asked)
        index_cs01 = price(0, 100, names=True, **asked).cs01_pct.gaussian.sum()
        for model in models:
            own = rows.loc[model].set_index("name")
            assert list(own.index.unique()) == [f"N{number:02}" for number in range(19)]
            jump = own.jump_to_default_pct[sheet.jump_name[model]]
            assert jump == pytest.approx(sheet.jump_to_default_pct[model], rel=1e-4)
            # The delta moves names in proportion to their spreads, which is nearly the same.
            assert own.cs01_pct.sum() / index_cs01 == pytest.approx(sheet.delta[model], rel=0.1)


def test_a_simulated_model_has_a_price_but_no_small_changes(price, monkeypatch):
    assert load_model("vg_structural_a").is_simulated
    monkeypatch.setattr(type(load_model("gaussian")), "is_simulated", True)
    row = price(5, 10, model="gaussian").loc["gaussian"]
    assert np.isnan([row.upfront_pct, row.theta_pct]).tolist() == [False, True]
    (note,) = price(5, 10, model="gaussian", names=True).note
    assert "no risk by name" in note


def test_the_table_of_names_shows_the_same_figures(place):
    asked = "--attach", 5, "--detach", 10, "--model", "base_correlation", "--names"
    result = run(place, *asked, "--format", "json")
    assert result.stderr == "names: base_correlation, model 1 of 1\n"
    row = json.loads(result.stdout)[3]
    (line,) = (line for line in run(place, *asked).stdout.splitlines() if row["name"] in line)
    assert line.split()[1:] == [f"{row['cs01_pct']:.6f}", f"{row['jump_to_default_pct']:.4f}"]


def test_correlation_and_time_move_the_upfront(price):
    rows = price(5, 10, 100)
    row = rows.loc["base_correlation"]
    assert row.rho01_5_pct > 0 > row.rho01_10_pct
    assert row.rho01_20_pct == 0
    assert row.rho01_pct == pytest.approx(row.rho01_5_pct + row.rho01_10_pct)
    assert rows.rho01_pct.dropna().index.tolist() == ["base_correlation"]
    assert (rows.theta_pct[MODELS] < 0).all()
    assert row.carry_pct == pytest.approx(-1 / 360)


def test_the_spline_returns_the_quotes_and_says_what_it_interpolates(price):
    models = ["base_correlation", "base_lambda", "gaussian"]
    linear, spline = (price(5, 10, model=models, interpolation=how) for how in HOWS)
    for column in ("upfront_pct", "delta", "jump_to_default_pct", "theta_pct"):
        assert list(spline[column][models]) == pytest.approx(list(linear[column][models]))
    notes = price(2, 21, model=models, interpolation="expected_loss").note
    assert notes.base_lambda == (
        "Expected loss at 2% is interpolated between 0 and 5%. "
        "Expected loss at 21% is interpolated between 20% and the whole pool."
    )


def test_a_negative_loss_points_to_the_spline_and_a_breach_is_stated():
    model, market = load_model("base_correlation"), textbook_market(0.004)
    trade = Trade((0.11, 0.12), 0.01, market)
    steep = Parameters.of(rho={0.03: 0.2, 0.06: 0.3, 0.12: 0.6})
    assert objections(trade, model, steep) == [
        "No loss process has this expected loss: do not use this price.",
        "Try --interpolation expected_loss.",
    ]
    assert "no concave curve from 6% to 60%" in objections(trade, LossSpline(model), steep)[-1]


def test_the_jump_name_matches_in_any_spelling(place):
    result = run(place, "--attach", "3", "--detach", "7", "--jump-name", "n-05")
    assert "Jump to default of N05." in result.output


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--attach 7 --detach 3", "attachment below detachment"),
        ("--attach nan --detach 3", "attachment below detachment"),
        ("--attach 3 --detach 7 --coupon -1", "A coupon is 0 to 10,000"),
        ("--attach 0 --detach 2", "Past defaults have used up"),
        ("--attach 3 --detach 7 --date 2025-12-26", "nearest calibrated date is 2025-12-23"),
        ("--attach 3 --detach 7 --tenor 7Y", "The latest calibration is 2025-12-23"),
        ("--attach 3 --detach 7 --model vg", "vg: It is not calibrated"),
        ("--attach 3 --detach 7 --jump-name N05x", "Did you mean 'N05'"),
        ("--attach 3 --detach 7 --jump-name N05 --names", "leave out --jump-name"),
        ("--attach 3 --detach 7 --interpolation cubic", "linear or expected_loss, not 'cubic'"),
    ],
)
def test_a_bad_request_is_refused(place, arguments, cause):
    result = run(place, *arguments.split())
    assert result.exit_code == 2
    assert cause in result.stderr


def test_an_out_of_date_calibration_is_not_priced_with(price, tmp_path):
    (config := tmp_path / "textbook.toml").write_text(f'conventions = "textbook"\n{CONFIG}')
    with pytest.raises(InputError, match="gaussian: It is out of date"):
        price(3, 7, config=config)
