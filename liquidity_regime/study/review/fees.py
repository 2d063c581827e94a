"""The same fees for the user's fills and for the replays, so that neither wins by its rates."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.text import counted
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.known_fees import base_fees_of
from liquidity_regime.feeds.known_terms import terms_of
from liquidity_regime.feeds.pipeline.context import listing
from liquidity_regime.study.exports.fills import ExportedFill
from liquidity_regime.study.exports.spellings import currency_code
from liquidity_regime.study.fees import fee_caveats, guess_fees
from liquidity_regime.study.planning.automatic import Choice

_KEYS = {True: "maker_fee_bps", False: "taker_fee_bps"}  # by whether a fill rested
_WAYS = {True: "resting", False: "crossing"}
_DOLLARS = ("USD", "USDT", "USDC", "FDUSD", "BUSD", "TUSD")
_PLAUSIBLE_BPS = -100, 1000
_NOTABLE_BPS = 0.01


@dataclass(frozen=True)
class PaidFees:
    """Reads what a fill paid in the ledger's unit, which is price times quantity."""

    day: MarketDay
    is_simulated: bool

    def of(self, fill: ExportedFill) -> float | None:
        """None if the export does not say, or says it in a coin whose price is not in the data."""
        terms = terms_of(self.day)
        if not fill.fee or (self.is_simulated and terms.multiplier is None):
            return fill.fee
        if (worth := self._worth(fill)) is None or (terms.inverse and terms.multiplier is None):
            return None
        return (
            fill.fee * worth * (fill.price if terms.inverse else 1) / float(terms.multiplier or 1)
        )

    def _worth(self, fill: ExportedFill) -> float | None:
        """Of one unit of the fee's currency, in the currency of the price."""
        paid_in = currency_code(fill.fee_currency)
        own = terms_of(self.day).currency
        symbol = currency_code(self.day.instrument.symbol).replace("XBT", "BTC")
        is_dollars = paid_in in _DOLLARS and currency_code(own or "USD") in _DOLLARS
        if (
            not paid_in
            or paid_in == currency_code(own or "")
            or (not own and symbol.endswith(paid_in))
        ):
            return 1.0
        pair = re.fullmatch(
            rf"{re.escape(paid_in)}[-/_]?(USD|EUR|GBP|BTC|ETH|PERP|{own}).*", symbol
        )
        if pair:
            return fill.price
        return 1.0 if is_dollars else None


class FeeRates(NamedTuple):
    """The fees that the config leaves out, and what must be said of them.

    A fill that rested, or did not, keeps the fee that it paid if that is among `as_paid`.
    """

    choices: list[Choice]
    as_paid: frozenset[bool]
    caveats: list[str]
    notes: list[str]


def fee_rates(fills: Sequence[ExportedFill], paid: PaidFees, given: VenueSettings) -> FeeRates:
    """Take each rate that is not `given` from the fills, or else guess it as a backtest does."""
    base = base_fees_of(paid.day)
    guesses = guess_fees(base, given)
    guessed_bps = {guess.name: guess.fee_bps for guess in guesses}
    rates_bps = _rates_bps(fills, paid)
    unread = [fill for fill in fills if paid.of(fill) is None]
    notes = list(_unread_notes(unread, len(fills)))
    if not rates_bps:
        choices = [Choice(f"venue.{name}", bps, reason) for name, bps, reason in guesses]
        return FeeRates(choices, frozenset(), fee_caveats(base, guesses), notes)

    choices = []
    caveats = []
    for passive, key in _KEYS.items():
        if key not in guessed_bps:
            notes += _given_notes(fills, paid, given, passive=passive)
            continue
        order = f"A {_WAYS[passive]} order pays"
        if passive in rates_bps:
            bps = rates_bps[passive]
            reason = f"{order} {bps:g} bps in the replays, as your own did."
            notes.append(reason)
        else:
            # The other rate is the only evidence, and must not be undercut to the replays' gain.
            bps = rates_bps[not passive]
            bps = bps if passive else max(bps, guessed_bps[key])
            reason = (
                f"{order} {bps:g} bps in the replays. That is a guess, as none of yours shows "
                f"that fee: set venue.{key} in a config."
            )
            caveats.append(reason)
        choices.append(Choice(f"venue.{key}", bps, reason))
    if terms_of(paid.day).multiplier is None and not paid.is_simulated and any(rates_bps.values()):
        caveats.append(
            "The fees were read as if a unit were worth its price. For a contract, pass "
            "--multiplier."
        )
    as_paid = frozenset(passive for passive, key in _KEYS.items() if key in guessed_bps)
    return FeeRates(choices, as_paid, caveats, notes)


def fee_of(
    fill: ExportedFill, paid: PaidFees, as_paid: frozenset[bool], venue: VenueSettings
) -> float:
    """What one of the user's fills is charged."""
    fee = paid.of(fill) if fill.passive in as_paid else None
    return _fee_at(venue, fill) if fee is None else fee


def _fee_at(venue: VenueSettings, fill: ExportedFill) -> float:
    """What a replay would pay for a fill. The venue's fees must be `in_points`."""
    points = venue.maker_fee_per_unit if fill.passive else venue.taker_fee_per_unit
    return fill.quantity * (float(venue.fee_rates[not fill.passive]) * fill.price + points)


def _rates_bps(fills: Sequence[ExportedFill], paid: PaidFees) -> dict[bool, float]:
    rates_bps = {}
    for passive in _KEYS:
        if own := [each for each in fills if each.passive == passive and paid.of(each) is not None]:
            rates_bps[passive] = round(_bps(sum(paid.of(each) or 0 for each in own), own), 4) + 0.0
    for bps in rates_bps.values():
        if not _PLAUSIBLE_BPS[0] <= bps <= _PLAUSIBLE_BPS[1]:
            raise InputError(
                f"The fills' fees come to {bps:,.0f} bps of their value, which cannot be right.",
                "For a contract, pass --multiplier. Otherwise check the column of fees.",
            )
    return rates_bps


def _given_notes(
    fills: Sequence[ExportedFill], paid: PaidFees, given: VenueSettings, *, passive: bool
) -> list[str]:
    own = [each for each in fills if each.passive == passive and paid.of(each) is not None]
    if not own:
        return []
    venue = given.in_points(terms_of(paid.day))
    paid_bps = _bps(sum(paid.of(each) or 0 for each in own), own)
    charged_bps = _bps(sum(_fee_at(venue, each) for each in own), own)
    note = (
        f"Your {_WAYS[passive]} fills paid {paid_bps:z.2f} bps in fees, but are charged the "
        f"config's {charged_bps:z.2f}, like the replays. Remove that fee from it to use your own."
    )
    return [note] * (abs(paid_bps - charged_bps) >= _NOTABLE_BPS)


def _unread_notes(unread: Sequence[ExportedFill], count: int) -> Iterator[str]:
    coins = Counter(
        fill.fee_currency or "a currency that is not named" for fill in unread if fill.fee
    )
    if coins:
        yield (
            f"The fee of {counted(coins.total(), 'fill')} is in {listing(set(coins))}, whose worth "
            "the data does not give. The replays' rates are charged in its place."
        )
    if missing := len(unread) - coins.total():
        yield (
            f"The export has no fee for {missing:,} of {counted(count, 'fill')}. Those are charged "
            "the replays' rates."
        )


def _bps(amount: float, fills: Sequence[ExportedFill]) -> float:
    return 1e4 * amount / sum(fill.price * fill.quantity for fill in fills)
