"""One parent order in the works: the link between its `WorkingOrder` and Nautilus's orders."""

from decimal import Decimal

from liquidity_regime.execution.children import Fate
from liquidity_regime.execution.dispatcher import Submit
from liquidity_regime.execution.working_order import WorkingOrder
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.increments import Increments
from liquidity_regime.nautilus.market_view import MarketView
from liquidity_regime.nautilus.parent_report import ParentReport
from liquidity_regime.nautilus.ticket import Ticket


class ActiveParent:
    """A parent being worked.

    Attributes
    ----------
    primary
        Its Nautilus order. After a restart, Nautilus 2 may have none.
    child_ids
        The ids of its children, by their numbers.
    next_ns, served_ns
        When it is next to be stepped, and when it last sent a child.
    is_admitted
        Whether its value has been checked against the limit, which takes a price.
    is_adopted
        Whether an earlier process began it.
    is_blind
        Whether it only winds up, without a look at the market.
    is_saved_as_stopped
        Whether a restart would know not to resume it.
    last_report
        What its strategy has been told, once it has ended.
    """

    def __init__(
        self,
        algorithm: native.Algorithm,
        ticket: Ticket,
        working: WorkingOrder,
        view: MarketView,
        increments: Increments,
        interval_ns: int,
    ) -> None:
        self.ticket = ticket
        self.working = working
        self.view = view
        self.increments = increments
        self.id = native.ClientOrderId(ticket.id)
        self.instrument_id = increments.instrument.id
        self.primary: native.Order | None = algorithm.cache.order(self.id)
        self.child_ids: dict[int, native.ClientOrderId] = {}
        self.next_ns = working.parent.start_ns
        self.served_ns = 0
        self.arrival_mid: float | None = None
        self.is_admitted = False
        self.is_adopted = False
        self.is_blind = False
        self.is_saved_as_stopped = False
        self.last_report: ParentReport | None = None
        self.told_unconfirmed = False
        self._algorithm = algorithm
        self._interval_ns = interval_ns
        self._strategy_id = native.StrategyId(ticket.strategy_id)
        self._client_id = native.ClientId(ticket.client_id) if ticket.client_id else None
        self._position_id = native.PositionId(ticket.position_id) if ticket.position_id else None
        self._unspent = self.primary.quantity if self.primary else None

    def next_beat_ns(self, after_ns: int) -> int:
        """The next multiple of the interval from the start, or the end if that is sooner."""
        parent = self.working.parent
        beat_ns = after_ns + self._interval_ns - (after_ns - parent.start_ns) % self._interval_ns
        return parent.end_ns if after_ns < parent.end_ns < beat_ns else beat_ns

    def submit(self, command: Submit, *, post_only: bool) -> None:
        """Send a child. The parent's own post-only overrules the venue's setting."""
        post_only = command.rests and (post_only or self.working.rules.post_only)
        order = self._child_order(command.child, command.reason, post_only=post_only)
        self._algorithm.submit_child(order, self._position_id, self._client_id)

    def cancel_child(self, number: int) -> None:
        """Send a cancel through the parent's client, also where Nautilus sees no need for one."""
        algorithm = self._algorithm
        child = self.working.children.all[number]
        order = algorithm.cache.order(self.child_ids[number])
        client_id = self._client_id or algorithm.cache.client_id(self.child_ids[number])
        if order is not None and not (order.is_closed or order.is_pending_cancel):
            algorithm.cancel_order(order, client_id)
        elif order is None or child.cancels > 1 or child.fate is Fate.UNKNOWN:
            venue_order_id = None if order is None else order.venue_order_id
            algorithm.cancel_again(self._child_order(number), venue_order_id, client_id)

    def on_cancelled(self) -> None:
        """The strategy has cancelled the primary."""
        self.primary = None
        self.working.stop("cancelled")

    def reducible_lots(self) -> int | None:
        """The position that a reduce-only parent can still close, or None for another parent."""
        if not self.ticket.reduce_only:
            return None
        side = self.working.parent.side
        wanted = self._position_id
        return sum(
            self.increments.lots(position.quantity)
            for position in self._algorithm.cache.positions_open(instrument_id=self.instrument_id)
            if position.is_long == (side < 0) and (wanted is None or position.id == wanted)
        )

    def resize_primary(self) -> None:
        """Leave the primary with what no child holds or has filled, as Nautilus's totals expect."""
        working = self.working
        if self.primary is None or self.last_report:
            return
        if working.rules.budget is None:
            lots = working.parent.lots - working.filled_lots - working.children.reserved_lots
            unspent = self.increments.quantity(max(lots, 0))
        else:
            unspent = native.Quantity(float(self._remainder()), self.primary.quantity.precision)
        if unspent != self._unspent and not self._algorithm.cache.is_order_closed(self.id):
            self._unspent = unspent
            self._algorithm.resize_parent(self.primary, unspent)

    def report(self) -> ParentReport:
        children = self.working.children
        lots = children.filled_lots
        price = children.spent / lots * self.increments.tick if lots else None
        return ParentReport(
            client_order_id=self.id,
            filled=self._filled(),
            rest=self._remainder(),
            outcome=self.working.outcome_so_far,
            average_price=price,
            arrival_mid=self.arrival_mid,
            cost_bps=self._cost_bps(price),
            unconfirmed=tuple(self.child_ids[number] for number in children.unconfirmed),
        )

    def _child_order(
        self, number: int, reason: str = "", *, post_only: bool = False
    ) -> native.LimitOrder:
        """Like `spawn_limit`, but with our own id, and never in the quote currency."""
        child = self.working.children.all[number]
        ticket = self.ticket
        time_in_force = native.TimeInForce.IOC
        if child.rests:
            time_in_force = native.TimeInForce.DAY if ticket.for_the_day else native.TimeInForce.GTC
        return native.LimitOrder(
            self._algorithm.trader_id,
            self._strategy_id,
            self.instrument_id,
            self.child_ids[number],
            native.OrderSide.BUY if self.working.parent.side > 0 else native.OrderSide.SELL,
            self.increments.quantity(max(child.lots, 1)),
            self.increments.price(child.price_ticks),
            time_in_force=time_in_force,
            post_only=post_only,
            reduce_only=ticket.reduce_only,
            quote_quantity=False,
            init_id=native.UUID4(),
            ts_init=self._algorithm.clock.timestamp_ns(),
            exec_algorithm_id=self._algorithm.id,
            exec_algorithm_params=ticket.params,
            exec_spawn_id=self.id,
            tags=[reason, *ticket.tags],
        )

    def _cost_bps(self, price: float | None) -> float | None:
        mid = self.arrival_mid
        if price is None or mid is None or min(price, mid) <= 0:
            return None
        children = self.working.children
        fills = (fill for child in children.all.values() for fill in child.fills.values())
        fees = sum(fill.fee * fill.standing_lots / fill.lots for fill in fills if fill.lots)
        value = self.increments.value(children.filled_lots, mid / self.increments.tick)
        return 1e4 * (self.working.parent.side * (price - mid) / mid + fees / value)

    def _filled(self) -> Decimal:
        children = self.working.children
        if self.working.rules.budget is None:
            return self.increments.quantity(children.filled_lots).as_decimal()
        return Decimal(f"{self.increments.money(children.spent):.9f}").normalize() + 0

    def _remainder(self) -> Decimal:
        return max(Decimal(self.ticket.quantity) - self._filled(), Decimal(0))
