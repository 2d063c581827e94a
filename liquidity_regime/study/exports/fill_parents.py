"""The parent order that each row of fills belongs to, as far as its export says."""

import re
from collections import Counter
from typing import NamedTuple

from liquidity_regime.study.exports.fill_layouts import NAUTILUS, OURS, FillLayout
from liquidity_regime.study.exports.numbers import BLANKS
from liquidity_regime.study.exports.table import Export, Row

# How an algorithm names its children. Ours adds no hyphen to an id that has none.
_CHILD_ID = re.compile(r"(.+(?=-E)|O\d\w+)-?E\d{1,6}")
_FIRST_TAG = re.compile(r"""\[\s*(['"])(.*?)\1""")


class Origin(NamedTuple):
    """A fill's parent, whether an execution algorithm worked it, and that one's word for why."""

    order_id: str
    by_algorithm: bool = False
    reason: str = ""


def origins(table: Export, layout: FillLayout) -> list[Origin]:
    """The origin of each row."""
    if layout.name == OURS:
        return _of_our_own(table)
    if layout.name == NAUTILUS:
        ids = table.column("order_id")
        spawners = {child[1] for child in map(_CHILD_ID.fullmatch, ids) if child}
        return [_of_nautilus(row, spawners) for row in table.rows]
    blanks = set(BLANKS) - {"na"}  # which may be an id
    return [
        Origin("" if cell.lower() in blanks else str(cell)) for cell in table.column("order_id")
    ]


def _of_our_own(table: Export) -> list[Origin]:
    """A parent is known by its start and its side. A blotter's id serves if only it has that."""
    starts = [f"{row.cells.get('side')}-{row.cells['order_time']}" for row in table.rows]
    parents = list(zip(table.column("order_id"), starts, strict=True))
    uses = Counter(own_id for own_id, _ in set(parents))
    return [
        Origin(
            own_id if own_id and uses[own_id] == 1 else f"{own_id} {start}".strip(), True, reason
        )
        for (own_id, start), reason in zip(parents, table.column("reason"), strict=True)
    ]


def _of_nautilus(row: Row, spawners: set[str]) -> Origin:
    """The fills report has no `exec_spawn_id`, but a child's id begins with its parent's."""
    own_id = row.cells.get("order_id", "")
    child = _CHILD_ID.fullmatch(own_id)
    parent_id = row.cells.get("spawn_id") or (child[1] if child else "")
    if not parent_id:
        return Origin(str(own_id), by_algorithm=own_id in spawners)
    tag = _FIRST_TAG.match(row.cells.get("tags", ""))
    return Origin(str(parent_id), by_algorithm=True, reason=tag[2] if tag else "")
