"""The parents that an earlier process left, from its saved work and from the reconciled cache."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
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
from liquidity_regime.nautilus.ticket import Ticket, child_id

RESTARTED = "cancelled at a restart"
_LIKE_A_CHILD = re.compile(r"O.*\d-?E\d+")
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
        families: dict[str, list[native.Order]] = {}
        for name in self._files.parent_ids():
            if name in found:
                continue
            if saved := self._attempt(partial(self._files.read_file, name)):
                found.add(name)
                yield from self._adopted(partial(self._from_saved, saved))
            elif not self._cache.order_exists(native.ClientOrderId(name)):
                families[name] = list(self._numbered_children(name, {}, 0).values())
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

    def name_orphans(self, adopted: Collection[native.ClientOrderId]) -> None:
        """Open orders that look like children, but may as well be another node's, are left."""
        names = [
            order.client_order_id.value
            for order in self._cache.orders_open()
            if order.exec_algorithm_id is None
            and order.client_order_id not in adopted
            and _LIKE_A_CHILD.fullmatch(order.client_order_id.value)
        ]
        if names:
            self._on_trouble(
                f"These open orders may be children of an earlier process: {', '.join(names)}. "
                "Nothing is saved of their parents, so check them at the venue, and set state_dir."
            )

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
        ticket = replace(Ticket.of(order, increments.quantity(lots), self._cache, {}), id=name)
        parent = Parent(1 if order.is_buy else -1, lots, order.ts_init, order.ts_init + 1)
        active = self._admission.build(ticket, parent, self._admission.rules(increments))
        active.is_admitted = True
        active.working.stop(RESTARTED)
        return active

    def _numbered_children(
        self, name: str, saved_ids: Mapping[int, native.ClientOrderId], saved_through: int
    ) -> dict[int, native.Order]:
        """A reconciliation gives back an order that no database has under its id alone."""
        orders: dict[int, native.Order] = {}
        number = 0
        while (number := number + 1) <= max(saved_through, *orders, 0) + _UNSAVED_CHILDREN:
            order = self._cache.order(saved_ids.get(number) or child_id(name, number))
            if order is not None:
                orders[number] = order
        return orders

    def _add_cached_children(self, active: ActiveParent) -> None:
        children = active.working.children
        saved_through = children.sent
        orders = self._numbered_children(active.ticket.id, active.child_ids, saved_through)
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
