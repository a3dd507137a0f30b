"""Files in the shapes that vendors and central banks give them. All figures are invented."""

import pytest

from tests.tasks.ingest.conftest import Reading

NAME = ("name", "tenor", "spread_bp", "coupon_bp", "recovery_pct", "spread_type")
NAMES = {
    "Markit's fixed coupons": (
        "Date,Ticker,ShortName,Tier,RunningCoupon,Upfront5Y,RealRecovery,AssumedRecovery,"
        "ConvSpread5Y\n19-Nov-14,ALD,Alder,SNRFOR,1.00%,-1.85%,38%,40%,0.61%\n"
        "19-Nov-14,ALD,Alder,SUBLT2,1.00%,0.5%,20%,20%,1.1%\n",
        [("Alder", "5Y", 61, 100, 40, "conventional")],
    ),
    "Markit's conventional spreads by row": (
        "date,ticker,tier,runningcoupon,tenor,convspreard,upfront,cdsassumedrecovery\n"
        "2018-01-02,ALD,SNRFOR,0.05,5Y,0.0405,-0.04,0.4\n",
        [("ALD", "5Y", 405, 500, 40, "conventional")],
    ),
    "Markit's par spreads, once for each coupon": (
        "date,ticker,tier,runningcoupon,tenor,parspread,convspreard,upfront,cdsrealrecovery\n"
        "2018-01-02,ALD,SNRFOR,0.01,5Y,0.00612,0.00608,-0.0185,0.35\n"
        "2018-01-02,ALD,SNRFOR,0.05,5Y,0.00612,0.00601,-0.205,0.35\n",
        [("ALD", "5Y", 61.2, None, 35, None)],
    ),
    "Refinitiv": (
        ",ALDR6MEUAM=R,BIRC10YUSAX=R\nTimestamp,MID_SPREAD,MID_SPREAD\n2023-03-14,24.5,98.2\n",
        [("ALDR", "6M", 24.5, None, None, None), ("BIRC", "10Y", 98.2, None, None, None)],
    ),
    "Bloomberg with each field in two rows": (
        ",ALD CDS EUR SR 5Y D14 Corp\n,Last Price\nDates,PX_LAST\n2023-03-14,54.5\n",
        [("ALD", "5Y", 54.5, None, None, None)],
    ),
    "half a year": (
        "date,name,tenor,spread_bp\n2023-03-14,Alder,0.5,24\n",
        [("Alder", "6M", 24, None, None, None)],
    ),
}
SPOT = "YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_5Y"
RATES = {
    "the ECB's portal": (
        f"DATE,TIME PERIOD,Spot rate ({SPOT}),Short-term rate (EST.B.EU000A2X2A25.WT)\n"
        "2021-03-15,15 Mar 2021,-0.62,-0.563\n",
        [("EUR", "1D", "ois", -0.563), ("EUR", "5Y", "zero", -0.62)],
    ),
    "the ECB's API": (
        "KEY,CURRENCY,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\n"
        f"{SPOT},EUR,SR_5Y,2025-11-03,2.21\n"
        f"{SPOT.replace('SR_', 'IF_')},EUR,IF_5Y,2025-11-03,2.7\n",
        [("EUR", "5Y", "zero", 2.21)],
    ),
    "the Federal Reserve's curve": (
        "A note\n\nDate,BETA0,SVENF01,SVENY01,SVENY05\n2020-08-04,2.1,0.11,0.135,0.22\n",
        [("USD", "1Y", "zero", 0.135), ("USD", "5Y", "zero", 0.22)],
    ),
}


@pytest.mark.parametrize("title", NAMES)
def test_names_need_no_option(title):
    content, expected = NAMES[title]
    assert sorted(Reading(content).pick("cds_quotes", *NAME)) == expected


@pytest.mark.parametrize("title", RATES)
def test_rates_need_no_option(title):
    content, expected = RATES[title]
    rows = Reading(content).pick("rates", "currency", "tenor", "rate_type", "rate_pct")
    assert sorted(rows) == expected


@pytest.mark.parametrize(
    ("header", "expected"), [("Quoted Spread", "conventional"), ("Par Spread", None)]
)
def test_a_header_gives_the_type_of_spread(header, expected):
    content = f"date,name,tenor,{header}\n2025-11-19,Alder,5Y,61\n"
    reading = Reading(content, columns={"spread_bp": header})
    assert reading.pick("cds_quotes", "spread_type") == [expected]


def test_subordinated_quotes_are_pointed_out():
    content = "Date,Name,Tier,Tenor,Spread\n2025-11-19,A,SNRFOR,5Y,61\n2025-11-19,B,SUBLT2,5Y,161\n"
    assert "subordinated" in Reading(content).warnings
    assert "subordinated" not in Reading(content, where={"Tier": "SNRFOR"}).warnings
