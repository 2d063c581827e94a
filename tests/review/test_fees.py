from decimal import Decimal
from types import SimpleNamespace

import pytest

from liquidity_regime.core.errors import InputError
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds.day import Instrument
from liquidity_regime.study.exports.fills import ExportedFill
from liquidity_regime.study.review.fees import PaidFees, fee_of, fee_rates


def paid_on(symbol, venue):
    day = SimpleNamespace(instrument=Instrument(symbol, venue, Decimal("0.01"), Decimal(1)))
    return PaidFees(day, is_simulated=False)


def fill(fee, currency="", passive=False):
    return ExportedFill(0, 1, 2000.0, 5.0, fee, currency, passive)


def chosen(rates):
    return {choice.key.removeprefix("venue."): choice.value for choice in rates.choices}


@pytest.mark.parametrize(
    ("symbol", "venue", "fee", "currency", "bps"),
    [
        ("ETHUSDT", "BINANCE", 10, "USDT", 10),
        ("ETHUSDT", "BINANCE", 0.005, "ETH", 10),
        ("ETHBTC", "BINANCE", 10, "BTC", 10),
        ("XBT/USD", "KRAKEN", 0.005, "XXBT", 10),
        ("BNBUSDT", "BINANCE", 0.005, "BNB", 10),
        ("ESH4", "XCME", 50, "USD", 1),  # five contracts of 50 dollars a point
        ("ETHUSD_PERP", "BINANCE", 0.05 / 2000, "ETH", 10),  # five of 10 dollars each
        ("IBM", "XNYS", -0.2, "", -0.2),
    ],
)
def test_the_replays_pay_the_rate_that_the_fills_paid(symbol, venue, fee, currency, bps):
    rates = fee_rates([fill(fee, currency)], paid_on(symbol, venue), VenueSettings())
    assert chosen(rates)["taker_fee_bps"] == bps


def test_a_rate_that_no_fill_shows_never_favours_the_replays():
    paid = paid_on("ETHUSDT", "BINANCE_FUTURES")
    crossing = fee_rates([fill(10)], paid, VenueSettings())
    assert chosen(crossing) == {"maker_fee_bps": 10, "taker_fee_bps": 10}
    assert "That is a guess" in crossing.caveats[0]
    resting = fee_rates([fill(-1, passive=True)], paid, VenueSettings())
    assert chosen(resting) == {"maker_fee_bps": -1, "taker_fee_bps": 5}


def test_a_fee_in_a_third_coin_is_charged_at_the_replays_rate():
    paid = paid_on("ETHUSDT", "BINANCE")
    fills = [fill(0.01, "BNB"), fill(8, "USDT")]
    rates = fee_rates(fills, paid, VenueSettings())
    assert "The fee of 1 fill is in BNB" in rates.notes[0]
    venue = VenueSettings(**chosen(rates))
    assert [fee_of(each, paid, rates.as_paid, venue) for each in fills] == pytest.approx([8, 8])


def test_a_configs_fee_is_charged_to_both_sides_and_the_real_one_is_named():
    paid = paid_on("ETHUSDT", "BINANCE")
    venue = VenueSettings(maker_fee_bps=1, taker_fee_bps=2)
    rates = fee_rates([fill(10)], paid, venue)
    assert fee_of(fill(10), paid, rates.as_paid, venue) == pytest.approx(2)
    assert not rates.choices
    assert "paid 10.00 bps in fees, but are charged the config's 2.00" in rates.notes[0]


def test_fees_that_cannot_be_right_are_refused():
    with pytest.raises(InputError, match="--multiplier"):
        fee_rates([fill(5000)], paid_on("IF2101", "CFFEX"), VenueSettings())
