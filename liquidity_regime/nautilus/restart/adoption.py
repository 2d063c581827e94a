"""The parents that an earlier process left, from its saved work and from the reconciled cache."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from liquidity_regime.core.errors import InputError
from liquidity_regime.execution.children import Child
from liquidity_regime.execution.policy import Parent
from liquidity_regime.nautilus.active_parent import ActiveParent
from liquidity_regime.nautilus.admission import Admission
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.increments import Increments
from liquidity_regime.nautilus.restart.saving import ParentFiles, SavedParent
from liquidity_regime.nautilus.ticket import Ticket

RESTARTED = "cancelled at a restart"
_UNSAVED_CHILDREN = 100  # how far beyond the last child that is found the search goes on


class Adoption:
    """Finds them with all their children, whose events in the cache are still to be heard.

    A parent that cannot be accounted for is adopted as stopped, so that its children are cancelled.
    `on_trouble` is told of that, and of one that cannot be adopted at all.
    """

    def __init__(
        self,
        algorithm: native.Algorithm,
        admission: Admission,
        files: ParentFiles,
        on_trouble: Callable[[str], None],
    ) -> None:
        self._algorithm = algorithm
        self._cache: Any = algorithm.cache
        self._admission = admission
        self._files = files
        self._on_trouble = on_trouble
        self._trusts_cache = True  # a record that cannot be read may hold an amendment

    def parents(self, known: Collection[native.ClientOrderId]) -> Iterator[ActiveParent]:
        """All but the `known` ones."""
        found = {each.value for each in known}
        for path in self._files.paths():
            saved = self._attempt(partial(self._files.read_file, path))
            if saved and saved.ticket.id not in found:
                found.add(saved.ticket.id)
                yield from self._adopted(partial(self._from_saved, saved))
        families: dict[str, list[native.Order]] = {}
        for order in self._cache.orders_for_exec_algorithm(self._algorithm.id):
            parent_id = order.exec_spawn_id or order.client_order_id
            families.setdefault(parent_id.value, []).append(order)
        for name, family in families.items():
            if name in found:
                continue
            if saved := self._attempt(partial(self._files.read_cached, name)):
                yield from self._adopted(partial(self._from_saved, saved))
            elif not all(order.is_closed for order in family):
                yield from self._adopted(partial(self._from_cache, name, family))

    def _attempt[T](self, action: Callable[[], T]) -> T | None:
        try:
            return action()
        except InputError as error:
            self._trusts_cache = False
            self._on_trouble(f"Cannot take up an earlier parent. {error}")
            return None

    def _adopted(self, build: Callable[[], ActiveParent]) -> Iterator[ActiveParent]:
        if active := self._attempt(build):
            self._add_cached_children(active)
            if active.primary is not None and active.primary.is_closed:
                active.on_cancelled()
            yield active

    def _from_saved(self, saved: SavedParent) -> ActiveParent:
        mandate = saved.work.mandate
        ticket = saved.ticket
        if self._cache.instrument(native.InstrumentId.from_str(ticket.instrument_id)) is None:
            names = ", ".join(saved.child_ids.values())
            raise InputError(
                f"{ticket.instrument_id} is not in the cache, so {ticket.id} cannot go on.",
                f"Load it and restart, or check {names} at the venue.",
            )
        if not self._cache.order_exists(native.ClientOrderId(ticket.id)):
            side = native.OrderSide.BUY if mandate.parent.side > 0 else native.OrderSide.SELL
            self._algorithm.restore_parent(ticket, side, in_quote=mandate.rules.budget is not None)
        active = self._build(ticket, mandate.parent, saved)
        active.child_ids = {k: native.ClientOrderId(name) for k, name in saved.child_ids.items()}
        active.arrival_mid = saved.arrival_mid
        active.is_admitted = bool(saved.work.sent)
        return active

    def _build(self, ticket: Ticket, parent: Parent, saved: SavedParent) -> ActiveParent:
        rules = saved.work.mandate.rules
        try:
            active = self._admission.build(ticket, parent, rules)
        except InputError as error:  # the config has changed, and no longer suits the parent
            active = self._admission.build(replace(ticket, overrides={}), parent, rules)
            active.working.restore(saved.work)
            active.working.stop(f"{RESTARTED}: {error.cause}")
        else:
            active.working.restore(saved.work)
        return active

    def _from_cache(self, name: str, family: list[native.Order]) -> ActiveParent:
        primary = self._cache.order(native.ClientOrderId(name))
        if primary is not None and self._trusts_cache:
            with suppress(InputError):
                sent = native.events_of(primary)[0]
                return self._admission.read(primary, sent.quantity, primary.ts_init)
        order = family[0] if primary is None else primary
        increments = Increments(self._cache.instrument(order.instrument_id))
        lots = sum(
            increments.lots(each.filled_qty if each.is_closed else each.quantity) for each in family
        )
        ticket = Ticket.of(order, increments.quantity(lots), self._cache, {})
        parent = Parent(1 if order.is_buy else -1, lots, order.ts_init, order.ts_init + 1)
        active = self._admission.build(ticket, parent, self._admission.rules(increments))
        active.is_admitted = True
        active.working.stop(RESTARTED)
        return active

    def _add_cached_children(self, active: ActiveParent) -> None:
        """A reconciliation gives back an order that the database missed under its id alone."""
        children = active.working.children
        saved_through = children.sent
        orders: dict[int, native.Order] = {}
        number = 0
        while (number := number + 1) <= max(saved_through, *orders, 0) + _UNSAVED_CHILDREN:
            child_id = active.child_ids.get(number) or active.ticket.child_id(number)
            if (order := self._cache.order(child_id)) is not None:
                orders[number] = order
        numbered = {active.id, *(order.client_order_id for order in orders.values())}
        for order in self._cache.orders_for_exec_spawn(active.id):
            if order.client_order_id not in numbered:  # an earlier release made up its ids
                orders[max(saved_through, *orders, 0) + 1] = order
        for number, order in orders.items():
            filled_lots = active.increments.lots(order.filled_qty)
            if number in children.all:
                children.recount(number, filled_lots)
            elif number > saved_through or filled_lots or not order.is_closed:
                active.child_ids[number] = order.client_order_id
                active.working.adopt({number: _as_child(order, active.increments)})


def _as_child(order: Any, increments: Increments) -> Child:
    rests = order.time_in_force != native.TimeInForce.IOC
    price_ticks = increments.ticks(order.price) if order.has_price else 0
    return Child(increments.lots(order.quantity), price_ticks, rests, order.ts_init)
