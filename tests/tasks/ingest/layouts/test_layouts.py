"""Built-in layouts and the layout format, on small files with invented numbers."""

import datetime as dt
import re
import tomllib
from pathlib import Path

import pytest

from tests.tasks.ingest.conftest import Reading, workbook
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.layouts.patterns import match
from tranchery.tasks.ingest.layouts.schema import BUILT_IN, Layout, layout_from, load_layout
from tranchery.tasks.ingest.layouts.select import LayoutChoice
from tranchery.tasks.settings import Settings, load_settings

DOCS = Path(__file__).parents[4] / "docs"
EXAMPLES = load_settings(DOCS / "layouts" / "tranchery.toml")
DAY = dt.date(2025, 11, 19)
MARKIT_NAMES = """\
Composites

Date,Ticker,ShortName,Tier,Ccy,DocClause,Spread6m,Spread5y,Recovery,Rating5y,CompositeLevelRecovery
19-Nov-25,ALD,Alder,SNRFOR,USD,XR14,0.2%,0.61%,40%,A,Thin
19-Nov-25,ALD,Alder,SNRFOR,EUR,MM14,,0.0065,0.4,A,Thin
19-Nov-25,ALD,Alder,SUBLT2,USD,XR14,,1.3%,20%,A,Thin
"""
GRID = [["Tranche / Year", 3, 5], ["Index", None, 60.5], ["0-3 %", 20.5, 31], ["6-12 %", None, 110]]


def built_in(content, name, **options):
    return Reading(content, settings=Settings(layouts={"*": name}), **options)


def test_markit_names_by_tier_currency_and_clause():
    assert "--where Ccy=USD" in Reading(MARKIT_NAMES).refusal
    for where, expected in (
        ({"Ccy": "USD"}, [("5Y", 61, 40), ("6M", 20, 40)]),
        ({"DocClause": "mm14"}, [("5Y", 65, 40)]),
        ({"tier": "SUBLT2"}, [("5Y", 130, 20)]),
    ):
        reading = Reading(MARKIT_NAMES, where=where)
        assert reading.pick("cds_quotes", "tenor", "spread_bp", "recovery_pct") == expected


def test_markit_indices():
    reading = Reading(
        "Date,Name,Series,Version,Term,Maturity,Composite Price,Composite Spread,Model Spread\n"
        "19-Nov-25,CDX.NA.HY,45,1,5Y,20-Dec-30,107.5%,,3%\n"
        "19-Nov-25,CDX.NA.HY,45,1,7Y,20-Dec-32,,,3%\n"
        "19-Nov-25,Other,3,1,5Y,20-Dec-30,101%,0.8%,0.7%\n"
    )
    assert reading.pick("index_quotes", "index_name", "series", "quote_type", "mid") == [
        ("CDX.NA.HY", 45, "price_pct", 107.5),
        ("Other", 3, "spread_bp", 80),
    ]
    assert "'Other' has no definition" in reading.warnings


def test_markit_rates_and_terms():
    rates = Reading(
        "Valuation Date,Tenor,Instrument Type,Rate,Curve Convention\n,,,,,\n"
        "2025-11-19,1M,M,0.0201,ISDA_EUR\n2025-11-19,2Y,S,-0.001,ISDA_EUR\n"
    )
    expected = [("EUR", "deposit", 2.01), ("EUR", "swap", -0.1)]
    assert rates.pick("rates", "currency", "rate_type", "rate_pct") == expected
    terms = Reading("RedCode,From Date,Recovery Rate,Index Factor\nX,19-Nov-25,30%,1\n")
    assert terms.rows == {}
    assert "[indices]" in terms.warnings


def test_a_bloomberg_history_with_its_preamble():
    content = (
        "Start Date,11/18/2025\n\n,RR,Telkom PT,ALD CDS USD SR 10Y D14 Corp,Gone,Gone\n"
        "Dates,PX_LAST,PX_LAST,PX_LAST,PX_LAST,PX_LAST\n"
        "11/18/2025,80,#N/A N/A,,,\n11/19/2025,81,90,100,,\n"
    )
    assert built_in(content, "bloomberg-cds").pick("cds_quotes", "name", "tenor", "spread_bp") == [
        ("RR", "5Y", 80),
        ("ALD", "10Y", 100),
        ("RR", "5Y", 81),
        ("Telkom PT", "5Y", 90),
    ]


def test_bloomberg_indices_and_shares():
    content = (
        "Date,CDX IG CDSI S45 10Y Corp,CDX HY CDSI GEN 5Y PRC Corp,CDX.EM\n2025-11-19,95,107,150"
    )
    picked = built_in(content, "bloomberg-index").pick(
        "index_quotes", "index_name", "series", "tenor", "quote_type"
    )
    assert picked == [
        ("CDX.EM", 0, "5Y", "spread_bp"),
        ("CDX.NA.HY", 45, "5Y", "price_pct"),
        ("CDX.NA.IG", 45, "10Y", "spread_bp"),
    ]
    shares = built_in("Date,7203,NA\n2025-11-19,¥2900,12.5", "bloomberg-equity")
    assert shares.pick("equity_prices", "ticker", "close") == [("7203", 2900), ("NA", 12.5)]


def test_a_fault_in_a_wide_file_names_its_column():
    refusal = built_in("Date,A,B\n2025-11-19,50,x\nsoon,50,60\n", "bloomberg-cds").refusal
    assert [line.split(":")[0][12:] for line in refusal.splitlines()] == ["row 2, B", "row 3, Date"]


def test_the_example_for_a_grid():
    reading = Reading(workbook(S=GRID), "iTRAXX_Tranches_19_11_25.xlsx", EXAMPLES)
    assert reading.pick("index_quotes", "date", "series", "tenor", "mid") == [(DAY, 44, "5Y", 60.5)]
    assert reading.pick(
        "tranche_quotes", "tenor", "attach_pct", "quote_type", "mid", "coupon_bp"
    ) == [
        ("3Y", 0, "upfront_pct", 20.5, 100),
        ("5Y", 0, "upfront_pct", 31, 100),
        ("5Y", 6, "spread_bp", 110, None),
    ]
    assert (
        "does not fit file_name" in Reading(workbook(S=GRID), "iTRAXX_Tranches_x", EXAMPLES).refusal
    )


def test_a_grid_whose_index_has_no_quote():
    gap = Reading("Tranche / Year,5\nIndex,#N/A\n6-9,70\n", "iTRAXX_Tranches_19_11_25", EXAMPLES)
    assert list(gap.rows) == ["tranche_quotes"]


def test_the_example_for_a_screen():
    reading = Reading(
        "Date,Tenor,Index_Bid,Index_Ask,Index_Mid,Eq_0_3_Spread,Eq_0_3_Upfront,Sr_7_10_Spread,"
        'Index_0_100_Spread\n2025-11-19,5Y,50,51,50.5,"1,000.50",33,120,55\n',
        "cdx_timeseries.csv",
        EXAMPLES,
    )
    assert reading.pick("index_quotes", "mid", "ask", "coupon_bp") == [(50.5, 51, 100)]
    assert reading.pick("tranche_quotes", "detach_pct", "mid", "coupon_bp") == [
        (3, 33, 100),
        (10, 120, None),
    ]


def test_a_tenor_from_the_name_of_the_sheet():
    sheet = [["Date", "Name", "Spread"], [DAY, "Alder", 50]]
    book = workbook(**{"CDS 5Y": sheet, "CDS 10Y": sheet, "Old": sheet})
    assert Reading(book, sheet="CDS {tenor}").pick("cds_quotes", "tenor") == ["10Y", "5Y"]


@pytest.mark.parametrize(
    ("template", "text"),
    [
        ("{year}{month}{day}", "200405"),
        ("{year}{month}{day}", "20200405"),
        ("{day}{month}{year}", "5Apr20"),
        ("{month}-{day}-{year}", "4-5-2020"),
    ],
)
def test_the_parts_of_a_date_in_a_name(template, text):
    assert match(template, text) == {"date": "2020-04-05"}


def test_a_constant_fills_blanks_but_overrides_nothing():
    content = "date,name,tenor,spread_bp\n2025-11-19,A,,50\n2025-11-19,B,7Y,50\n"
    assert Reading(content, constants={"tenor": "5Y"}).pick("cds_quotes", "tenor") == ["5Y", "7Y"]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("colums = {}", "Did you mean columns?"),
        ("columns.sprad_bp = 'S'", "Did you mean spread_bp?"),
        ("columns.mid = '{tenr}'", "{tenr} in '{tenr}' is not a field"),
        ("file_name = '{day}'", "needs all of"),
        ("columns.mid = '/(?P<tenor>/'", "is not a regular expression"),
        ("only = '/(?P<tenr>.)/'", "{tenr} in"),
        ("[[parts]]\nextends = 'a.toml'", "extends itself"),
        ("units.mid = 'yards'", "units.mid"),
        ("[[parts]]\nkind = 'quotes'", "parts.1.kind"),
        ("extends = 'a.toml'", "extends itself"),
        ("extends = 'markit'", "built-in layouts are"),
        ("columns = ", "not valid TOML"),
    ],
)
def test_a_faulty_layout(tmp_path, text, fault):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=re.escape(fault)):
        load_layout(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("bloomberg-cds", "c27cda7ecfb21306"),
        ("bloomberg-equity", "ee1c6c767fc89f2a"),
        ("bloomberg-index", "d976c3a464ea0bc4"),
        ("markit-cds", "4f9a3b9442df8bec"),
        ("markit-index", "94f501586e4c9307"),
        ("markit-rates", "ef9565bcf4db3840"),
        ("own.toml", "eaa7d7d8344d39db"),
    ],
)
def test_a_file_keeps_the_digest_that_the_first_release_logged(tmp_path, monkeypatch, name, digest):
    monkeypatch.chdir(tmp_path)
    Path("own.toml").write_text('extends = "bloomberg-cds"\nconstants = { series = 9 }')
    options = layout_from({"constants": {"tenor": "10Y"}, "ignore": ["X"]}, "Options")
    assert LayoutChoice(Settings(), load_layout(name), options).digest(Path("a.csv")) == digest


def test_the_manual_lists_every_built_in_layout_and_key():
    manual = "".join(
        (DOCS / "guide" / page).read_text("utf-8") for page in ("layouts.md", "sources.md")
    )
    assert [name for name in (*BUILT_IN, *Layout.model_fields) if f"`{name}`" not in manual] == [
        "name"
    ]


def documented_examples():
    """Each is a CSV block, a TOML block, and a table of the rows that they give."""
    pattern = r"`([\w.-]+\.csv)`[^`]*```csv\n(.*?)```\s*```toml\n(.*?)```\s*((?:\|[^\n]*\n)+)"
    return re.findall(pattern, (DOCS / "guide/layouts.md").read_text(encoding="utf-8"), re.DOTALL)


def test_the_manuals_examples():
    examples = documented_examples()
    assert (
        len(examples) == (DOCS / "guide/layouts.md").read_text(encoding="utf-8").count("```csv") > 2
    )
    for name, content, layout, table in examples:
        header, _, *shown = (
            [c.strip() for c in line.split("|")[1:-1]] for line in table.splitlines()
        )
        reading = Reading(content, name, **tomllib.loads(layout))
        assert not reading.refusal
        rows = [row | {"table": kind} for kind, some in reading.rows.items() for row in some]
        texts = [["" if row.get(c) is None else str(row[c]) for c in header] for row in rows]
        assert [[text.removesuffix(".0") for text in row] for row in texts] == shown


def test_a_fault_in_a_layout_quotes_the_users_text_unchanged(tmp_path):
    (tmp_path / "a.toml").write_text("kind = 'Input'")
    with pytest.raises(InputError, match="kind: 'Input' is not a kind"):
        load_layout(tmp_path / "a.toml")
