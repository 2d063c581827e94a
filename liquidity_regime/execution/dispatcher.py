"""Which children to send and to cancel, so that a policy's intent can never overfill its parent."""

from dataclasses import dataclass

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.execution.children import Child, Children, Fate
from liquidity_regime.execution.desk import Desk, Seat
from liquidity_regime.execution.mandate import TOO_SMALL, Mandate
from liquidity_regime.execution.policy import Intent, Market
from liquidity_regime.execution.pricing import collar_price, cross_price, far_touch, rest_price
from liquidity_regime.execution.throttle import Throttle


@dataclass(frozen=True, slots=True)
class Submit:
    """Send a child: one that `rests` in the book, or else an immediate-or-cancel one."""

    child: int
    lots: int
    price_ticks: int
    rests: bool
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Cancel:
    """Cancel a child."""

    child: int


@dataclass(slots=True)
class Dispatcher:
    """Sizes and prices one parent's children, within its mandate, its desk and its throttle.

    Attributes
    ----------
    touch_only
        Whether a crossing child goes no further than the best price, whatever the collar allows.
    obstacle
        What last kept the parent from trading, other than the market.
    retry_ns
        When to try again, if the throttle held a command back.
    """

    mandate: Mandate
    children: Children
    desk: Desk
    seat: Seat
    throttle: Throttle | None
    touch_only: bool = False
    obstacle: str = ""
    retry_ns: int = NEVER_NS

    def commands(self, intent: Intent, market: Market, left: int) -> list[Submit | Cancel]:
        """They are counted as sent. `left` is the most that the parent may still trade."""
        rules = self.mandate.rules
        self.desk.ladder.note(market.bid, market.ask)
        price = None
        if intent.rest_lots > 0:
            price = rest_price(self.mandate.parent, intent.rest_ticks, market, self.desk)
        free = left
        wanted = intent.cross_lots
        for child in self.children.live.values():
            free -= child.leaves
            wanted -= 0 if child.rests else child.leaves
        room = free
        if rules.max_participation is not None:
            allowed = int(rules.max_participation * self.mandate.traded_lots + 1e-9)
            room = min(free, allowed - self.children.filled_lots - self.children.reserved_lots)
            if room < free and max(wanted, intent.rest_lots) > 0:
                self.obstacle = "held back by max_participation"

        too_large = max(intent.rest_lots, 1) + 2 * max(rules.min_lots, rules.board_lots) - 1
        commands: list[Submit | Cancel] = []
        rests = False
        for number, child in self.children.live.items():
            if child.rests:
                rests = rests or child.fate is Fate.OPEN
                in_the_way = max(wanted, 0) > room
                unwanted = child.price_ticks != price or child.leaves >= too_large or in_the_way
            else:  # a venue that lacks immediate-or-cancel leaves the child open
                unwanted = market.now_ns >= self.mandate.give_up_ns and child.accepted
            if self._cancel_is_due(child, unwanted, market) and self._admits(market, cancel=True):
                self.children.note_cancel(number, market.now_ns)
                commands.append(Cancel(number))

        far = self._cross_price(intent, market) if wanted > 0 else None
        if wanted <= 0:
            self.desk.claim(self.seat, None)
        if far is not None and (lots := self._child_lots(wanted, free, room, far, market)):
            commands.append(self._submit(lots, far, intent.cross_reason, market, rests=False))
            free -= lots
            room -= lots
        if price is not None and not rests:
            room = min(room, rules.display_lots or room)
            if lots := self._child_lots(intent.rest_lots, free, room, price, market):
                commands.append(self._submit(lots, price, intent.rest_reason, market, rests=True))
        return commands

    def _cancel_is_due(self, child: Child, unwanted: bool, market: Market) -> bool:
        """Only a parent that goes on waits for a child to be accepted before it cancels it."""
        if not child.may_trade:
            return False
        if market.now_ns >= child.due_ns:
            return True
        is_ready = not child.cancelling and (child.accepted or bool(self.mandate.stop_reason))
        return is_ready and (unwanted or child.withdrawn)

    def _cross_price(self, intent: Intent, market: Market) -> int | None:
        """None if it cannot cross now. If another parent's child is why, that is asked to move."""
        rules = self.mandate.rules
        side = self.mandate.parent.side
        far = far_touch(side, market)[0]
        touch_only = intent.touch_only or self.touch_only
        collar = collar_price(self.mandate.parent, rules, market, touch_only)
        if collar is None or far is None:
            self.desk.claim(self.seat, None)
            return None
        price = cross_price(side, collar, far, self.desk, cautious=rules.book_shows_ours)
        self.desk.claim(self.seat, far if price is None else None)
        if price is None:
            self.obstacle = "a child of another parent was in the way"
        return price

    def affordable_lots(self, price_ticks: int) -> int:
        """What the part of the budget that no child holds would trade at a price."""
        assert self.mandate.rules.budget is not None
        reserved = sum(child.leaves * child.price_ticks for child in self.children.live.values())
        left = self.mandate.rules.budget - self.children.spent - reserved
        return max(int(left / price_ticks + 1e-9), 0) if price_ticks > 0 else 0

    def _child_lots(self, wanted: int, free: int, most: int, price: int, market: Market) -> int:
        alone = not self.children.live
        if wanted <= 0 or free < self.mandate.rules.min_lots:
            if wanted > 0 and alone:
                self.mandate.stop(TOO_SMALL)
            return 0
        if self.mandate.rules.budget is not None:
            most = min(most, self.affordable_lots(price))
        lots = self.mandate.rules.child_lots(wanted, free, most, alone=alone)
        return lots if lots and self._admits(market, cancel=False) else 0

    def _admits(self, market: Market, *, cancel: bool) -> bool:
        """Count a command against the throttle, or note when to try it again."""
        if self.throttle is None:
            return True
        if (free_ns := self.throttle.free_ns(cancel=cancel)) > market.now_ns:
            self.retry_ns = min(self.retry_ns, free_ns)
            return False
        self.throttle.count(market.now_ns, cancel=cancel)
        return True

    def _submit(self, lots: int, price: int, reason: str, market: Market, *, rests: bool) -> Submit:
        number = self.children.add(lots, price, market.now_ns, rests=rests)
        if self.mandate.rules.book_shows_ours:
            self.desk.own.add(self.mandate.parent.side, self.children.all[number])
        return Submit(number, lots, price, rests, reason)
