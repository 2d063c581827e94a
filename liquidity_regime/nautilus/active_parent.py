"""One parent order in the works: the link between its `WorkingOrder` and Nautilus's orders."""

import re
import uuid
from decimal import Decimal

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.execution.child_rules import ChildRules
from liquidity_regime.execution.working_order import Submit, WorkingOrder
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.increments import Increments
from liquidity_regime.nautilus.instructions import Instructions
from liquidity_regime.nautilus.market_view import MarketView, Touch
from liquidity_regime.nautilus.parent_report import FillTotals, ParentReport
from liquidity_regime.nautilus.settings import AlgorithmSettings

_UUID = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}")


def child_id(parent_id: str, number: int) -> str:
    """An id in the style of the parent's, which the strategy chose to suit its venue."""
    if _UUID.fullmatch(parent_id):  # a suffix would make it too long, and no UUID
        return str(uuid.uuid4()) if "-" in parent_id else uuid.uuid4().hex
    return f"{parent_id}-E{number}" if "-" in parent_id else f"{parent_id}E{number}"


def rules_of(
    asked: Instructions,
    settings: AlgorithmSettings,
    increments: Increments,
    touch: Touch,
    book_shows_ours: bool,
) -> ChildRules:
    """What the parent, the config and the instrument together allow."""
    min_lots = increments.min_lots(touch.bid or touch.ask)
    if (asked.display_lots or min_lots) < min_lots:
        raise InputError("The display quantity is below the venue's minimum size.", "Raise it.")
    margin_ns = round(settings.expiry_margin_s * SECOND_NS)
    return ChildRules(
        min_lots=min_lots,
        max_lots=increments.max_lots,
        clean_up_ns=round(settings.clean_up_s * SECOND_NS),
        collar_bps=settings.collar_bps,
        post_only=asked.post_only,
        expire_ns=asked.expire_ns - (margin_ns if asked.expire_ns < NEVER_NS else 0),
        display_lots=asked.display_lots,
        budget=asked.budget,
        book_shows_ours=book_shows_ours,
    )


class ActiveParent:
    """A parent being worked.

    Attributes
    ----------
    primary
        The Nautilus order as it arrived.
    next_ns, served_ns
        When it is next to be stepped, and when it last sent a child.
    children
        The ids of all the children that it has sent, by their numbers.
    """

    def __init__(
        self,
        algorithm: native.Algorithm,
        primary: native.Order,
        working: WorkingOrder,
        view: MarketView,
        increments: Increments,
        interval_ns: int,
    ) -> None:
        self.primary = primary
        self.working = working
        self.view = view
        self.id = primary.client_order_id
        self.instrument_id = primary.instrument_id
        self.next_ns = working.parent.start_ns
        self.served_ns = 0
        self._cancelled = False
        self.children: dict[int, native.ClientOrderId] = {}
        self.totals = FillTotals(increments.instrument, working.parent.side)
        self._algorithm = algorithm
        self._increments = increments
        self._interval_ns = interval_ns
        self._quantity = primary.quantity
        self._unspent = primary.quantity
        self.lot_size = increments.lot
        self._reduces = primary.is_reduce_only

    def next_beat_ns(self, after_ns: int) -> int:
        """The next multiple of the interval from the start, or the end if that is sooner."""
        parent = self.working.parent
        beat_ns = after_ns + self._interval_ns - (after_ns - parent.start_ns) % self._interval_ns
        return parent.end_ns if after_ns < parent.end_ns < beat_ns else beat_ns

    def make_child(self, command: Submit, *, post_only: bool) -> native.LimitOrder:
        """The order for a command. The parent's own post-only overrules the venue's setting."""
        primary = self.primary
        child = child_id(self.id.value, command.child)
        self.children[command.child] = native.ClientOrderId(child)
        time_in_force = native.TimeInForce.IOC
        if command.rests:
            day = primary.time_in_force == native.TimeInForce.DAY
            time_in_force = native.TimeInForce.DAY if day else native.TimeInForce.GTC
        # Like `spawn_limit`, but with our own id, and never in the quote currency.
        return native.LimitOrder(
            *(primary.trader_id, primary.strategy_id, primary.instrument_id),
            self.children[command.child],
            primary.side,
            self._increments.quantity(command.lots),
            self._increments.price(command.price_ticks),
            time_in_force=time_in_force,
            reduce_only=primary.is_reduce_only,
            quote_quantity=False,
            init_id=native.UUID4(),
            ts_init=self._algorithm.clock.timestamp_ns(),
            exec_algorithm_id=primary.exec_algorithm_id,
            exec_algorithm_params=primary.exec_algorithm_params,
            exec_spawn_id=self.id,
            post_only=command.rests and (post_only or self.working.rules.post_only),
            tags=[command.reason, *(primary.tags or ())],
        )

    def cancel(self) -> None:
        """The strategy has cancelled the primary."""
        self._cancelled = True
        self.working.stop("cancelled")

    def on_filled(self, number: int, fill: native.OrderFilled, now_ns: int) -> None:
        lots = self._increments.lots(fill.last_qty)
        price = fill.last_px.as_double()
        self.working.on_filled(number, lots, now_ns, price / self._increments.tick)
        self.totals.add(fill)

    def on_resized(self, number: int, quantity: native.Quantity) -> None:
        self.working.on_resized(number, self._increments.lots(quantity))

    def note_mid(self, bid: int, ask: int) -> None:
        self.totals.arrival_mid = self._increments.mid(bid, ask)

    def reducible_lots(self) -> int | None:
        """The position that a reduce-only parent can still close, or None for another parent."""
        if not self._reduces:
            return None
        cache = self._algorithm.cache
        side = self.working.parent.side
        wanted = cache.position_id(self.id)
        return sum(
            self._increments.lots(position.quantity)
            for position in cache.positions_open(instrument_id=self.instrument_id)
            if position.is_long == (side < 0) and (wanted is None or position.id == wanted)
        )

    def resize_primary(self) -> None:
        """Leave the primary with what no child holds or has filled, as Nautilus's totals expect."""
        working = self.working
        if self._cancelled:
            return
        if working.rules.budget is None:
            lots = working.parent.lots - working.filled_lots - working.reserved_lots
            unspent = self._increments.quantity(max(lots, 0))
        else:
            unspent = native.Quantity(float(self._remainder()), self._quantity.precision)
        if unspent != self._unspent:
            self._unspent = unspent
            self._algorithm.resize_parent(self.primary, unspent)

    def report(self, outcome: str) -> ParentReport:
        totals = self.totals
        return ParentReport(
            client_order_id=self.id,
            filled=self._filled(),
            rest=self._remainder(),
            outcome=outcome,
            average_price=totals.average_price,
            arrival_mid=totals.arrival_mid,
            cost_bps=totals.cost_bps,
        )

    def _filled(self) -> Decimal:
        if self.working.rules.budget is None:
            return self._increments.quantity(self.working.filled_lots).as_decimal()
        return Decimal(f"{self._increments.money(self.working.spent):.9f}").normalize() + 0

    def _remainder(self) -> Decimal:
        return max(self._quantity.as_decimal() - self._filled(), Decimal(0))
