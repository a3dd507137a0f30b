import math

import pytest

from tranchery.tasks.ingest.cells.quotes import parse_quote


@pytest.mark.parametrize(
    "text",
    [
        "41.5%+500bp",
        "41.5 % + 500 bps",
        "41.5+500",
        "41.5%+5%",
        "41,5% + 500bp",
        "41.5 pts + 500bp running",
        "41.5 points upfront plus 500 bps p.a.",
        "41.5 UF + 500",
        "U/F 41.5 w/ 500",
        "41.5% (500bp)",
        "41.5% (+500bp)",
        "41.5% / 500bp",
        "41.5% 500bp",
        "500bp + 41.5%",
        "500 bps running + 41.5% upfront",
        "41.25/41.75+500",
        "41.25% - 41.75% + 500bp",
        "４１.５％＋５００bp",
    ],
)
def test_an_upfront_with_its_coupon(text):
    quote = parse_quote(text)
    assert (quote.mid, quote.coupon_bp, quote.is_upfront) == (41.5, 500, True)


@pytest.mark.parametrize("text", ["-2.3%+100bp", "(2.3)% + 100", "(2.3%)+100", "-2.4/-2.2+100"])
def test_a_negative_upfront(text):
    quote = parse_quote(text)
    assert (quote.mid, quote.coupon_bp) == (-2.3, 100)


@pytest.mark.parametrize("text", ["131/135", "131 / 135", "131-135", "131/135bp", "131bp/135bp"])
def test_a_bid_and_ask(text):
    quote = parse_quote(text)
    assert (quote.bid, quote.mid, quote.ask, quote.is_upfront) == (131, 133, 135, False)
    assert math.isnan(quote.coupon_bp)


@pytest.mark.parametrize(
    "text",
    [
        "133/6",
        "41.5/500",
        "60/100",
        "41.5+5",
        "41%/45bp/3",
        "131/",
        "41.5%-500bp",
        "19/11/25",
        "3+",
    ],
)
def test_what_is_unclear_is_refused(text):
    with pytest.raises(ValueError, match=r"unclear|not a number|needs its unit"):
        parse_quote(text)
