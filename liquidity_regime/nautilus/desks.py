"""The `Desk` of each instrument, which all of a node's algorithms share."""

from dataclasses import dataclass

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.execution.desk import Desk
from liquidity_regime.execution.ladder import Ladder
from liquidity_regime.execution.own_orders import OwnOrders
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.feed_mask import FeedMask
from liquidity_regime.nautilus.increments import Increments
from liquidity_regime.nautilus.market_view import FEEDS_TOPIC, FollowedFeed
from liquidity_regime.nautilus.settings import AlgorithmSettings

_DESKS_TOPIC = "liquidity_regime.desks"

type _ByInstrument = dict[native.InstrumentId, tuple[Desk, FeedMask]]


@dataclass
class _Enquiry:
    """An algorithm that starts asks for the desks of those that have."""

    desks: _ByInstrument


class Desks:
    """Also has each instrument's actor take the desk's own orders out of its feed.

    Attributes
    ----------
    feeds
        What the actors offer, by instrument.
    """

    def __init__(self, settings: AlgorithmSettings) -> None:
        self._settings = settings
        self._desks: _ByInstrument = {}
        self.feeds: dict[native.InstrumentId, FollowedFeed] = {}

    def start(self, algorithm: native.Algorithm) -> None:
        if self._settings.self_trade_prevention and not self._desks:
            enquiry = _Enquiry(self._desks)
            algorithm.publish_message(_DESKS_TOPIC, enquiry)
            self._desks = enquiry.desks
        algorithm.subscribe_topic(_DESKS_TOPIC, self._on_enquiry)
        algorithm.subscribe_topic(FEEDS_TOPIC, self._on_feed)

    def stop(self, algorithm: native.Algorithm) -> None:
        algorithm.unsubscribe_topic(_DESKS_TOPIC, self._on_enquiry)
        algorithm.unsubscribe_topic(FEEDS_TOPIC, self._on_feed)

    def of(self, increments: Increments) -> Desk:
        instrument_id = increments.instrument.id
        if instrument_id not in self._desks:
            own = OwnOrders(round(self._settings.book_lag_s * SECOND_NS))
            apart = self._settings.self_trade_prevention
            desk = Desk(Ladder(increments.tick_scheme), own, keeps_sides_apart=apart)
            self._desks[instrument_id] = desk, FeedMask(own, increments)
            self._mask(instrument_id)
        return self._desks[instrument_id][0]

    def _on_enquiry(self, enquiry: object) -> None:
        assert isinstance(enquiry, _Enquiry)
        if self._settings.self_trade_prevention:
            enquiry.desks = self._desks

    def _on_feed(self, feed: object) -> None:
        assert isinstance(feed, FollowedFeed)
        self.feeds[feed.instrument_id] = feed
        self._mask(feed.instrument_id)

    def _mask(self, instrument_id: native.InstrumentId) -> None:
        feed = self.feeds.get(instrument_id)
        if feed and feed.indicator and instrument_id in self._desks:
            feed.indicator.mask = self._desks[instrument_id][1]
