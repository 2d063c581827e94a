"""Which rows of an export are fills that stand: no funding, summary, repeat or cancelled trade."""

import re
from collections.abc import Callable

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.text import counted
from liquidity_regime.feeds.pipeline.context import listing
from liquidity_regime.study.exports.fill_layouts import BYBIT, FillLayout
from liquidity_regime.study.exports.numbers import BLANKS
from liquidity_regime.study.exports.sheets import NumberCell
from liquidity_regime.study.exports.table import Export, Row, squashed

# Bybit's word for a trade, and those of Interactive Brokers.
_TRADE_KINDS = ("trade", "exchtrade", "fracshare", "tradecancel", "fracsharecancel", "tradecorrect")
_REVERSAL = re.compile(r"\s*\(Ca\.\)", re.IGNORECASE)
_BUSTED = re.compile(r"bust|void|broken|revers|tradecancel")
_NOT_FILLED = re.compile(r"cancel|reject|expired|working|pending|unfilled")
_ORDERED_TITLES = {"quantity", "qty", "size", "shares", "orderqty", "orderquantity"}
_ZERO = re.compile(r"0+([.,]0*)?")
_ROUNDED_ID = re.compile(r"\d[.,]\d+[eE]\+\d+")


def trades_only(table: Export) -> Export:
    """Leave out the rows that are no trades, and those that sum up or split other rows."""
    if "kind" in table:
        table = _without(
            table, "kind", lambda kind: squashed(kind) not in ("", *_TRADE_KINDS), "are no trades"
        )
    details = set(map(squashed, table.column("detail")))
    if "execution" in details:
        table = _without(
            table, "detail", lambda level: squashed(level) != "execution", "repeat the executions"
        )
    elif "order" in details:
        table = _without(
            table, "detail", lambda level: squashed(level) != "order", "repeat the orders"
        ).noted(
            "The export has a row for each order, so each counts as one fill at its average "
            "price. Export executions for the times and mark-outs of single fills."
        )
    return table


def standing(table: Export, layout: FillLayout) -> Export:
    """One instrument's trades, without repeats, and without those that were taken back."""
    if layout.name == BYBIT and len(set(table.column("fee_currency"))) > 1:
        raise InputError(
            f"{table.source} has spot trades, which this log of Bybit's writes as a row for each "
            "of their two coins.",
            "Export the spot trade history instead.",
        )
    table = _without_repeats(_without_rounded_ids(table))
    table = _without_cancelled(_without_reversed(table))
    empty = [row for row in table.rows if _ZERO.fullmatch(row.cells["quantity"])]
    return _leave_out(table, empty, "fill nothing, or were voided,")


def _without(table: Export, name: str, is_out: Callable[[str], bool], why: str) -> Export:
    out = [row for row in table.rows if is_out(row.cells[name])]
    values = listing({row.cells[name] or "empty" for row in out})
    return _leave_out(table, out, f"{why} ({table.titles[name]}: {values})")


def _leave_out(table: Export, rows: list[Row], why: str) -> Export:
    if not rows:
        return table
    lines = {row.line for row in rows}
    kept = table.where(lambda row: row.line not in lines)
    return kept.noted(f"Rows that {why} are left out: {len(rows):,}, from line {min(lines)} on.")


def _without_rounded_ids(table: Export) -> Export:
    """Ids that lost their last digits would join different orders, and hide different fills."""
    for name in ("order_id", "trade_id"):
        if any(map(_is_rounded, table.column(name))):
            table = _blanked(table, name).noted(
                f"A spreadsheet has rounded the ids under {table.titles[name]}, so they are not "
                "used. Pass the file as it was exported."
            )
    return table


def _blanked(table: Export, name: str) -> Export:
    return table.edited(lambda _: {name: ""})


def _is_rounded(cell: str) -> bool:
    is_long_number = isinstance(cell, NumberCell) and abs(float(cell)) >= 1e15
    return is_long_number or bool(_ROUNDED_ID.fullmatch(cell))


def _without_repeats(table: Export) -> Export:
    """Only a trade id proves a repeat, since one order often fills twice alike in a second."""
    seen = set()
    repeats = []
    alike = 0
    for row in table.rows:
        cells = tuple(row.cells.values())
        if cells in seen and _id(row, "trade_id"):
            repeats.append(row)
        elif cells in seen:
            alike += 1
        seen.add(cells)
    table = _leave_out(table, repeats, "repeat an earlier row and its trade id")
    if alike and "reason" not in table:  # our own files are never pasted together
        table = table.noted(
            f"Rows that are just like an earlier one count as fills of their own: {alike:,}. "
            "Without a trade id, nothing shows whether two exports overlap."
        )
    return table


def _without_reversed(table: Export) -> Export:
    """Interactive Brokers keeps a cancelled trade, and adds a row with the opposite quantity."""
    reversals = [row for row in table.rows if _REVERSAL.search(row.cells.get("side", ""))]
    out = {row.line: row for row in reversals}
    for reversal in reversals:
        left = [row for row in table.rows if row.line not in out]
        if original := _original(table, reversal, left):
            out[original.line] = original
    return _leave_out(table, list(out.values()), "cancel a trade, or were cancelled,")


def _original(table: Export, reversal: Row, rows: list[Row]) -> Row | None:
    """The trade that a row cancels, or None if that was before the export begins."""
    if cancelled_id := _id(reversal, "cancelled_id"):
        named = [row for row in rows if _id(row, "trade_id") == cancelled_id]
        if named or squashed(table.titles.get("trade_id", "")) == "tradeid":
            return next(iter(named), None)
    alike = [row for row in rows if _terms(row) == _terms(reversal)]
    alike = [row for row in alike if row.cells["time"] == reversal.cells["time"]] or alike
    if len({row.cells["time"] for row in alike}) > 1:
        raise table.fault(
            reversal,
            "side",
            f"cancels one of {counted(len(alike), 'trade')} of that size and price",
            "Add Trade ID and Orig Trade ID to the export, or remove both rows.",
        )
    return next(iter(alike), None)


def _terms(row: Row) -> tuple[str, str, str]:
    side = _REVERSAL.sub("", row.cells["side"])
    return side, row.cells["quantity"].lstrip("-"), row.cells["price"]


def _without_cancelled(table: Export) -> Export:
    if "status" not in table:
        return table
    # Beside the quantity that was ordered, a status is the order's, and what it filled stands.
    is_of_orders = bool(_ORDERED_TITLES & set(map(squashed, table.unused)))

    def is_out(status: str) -> bool:
        word = squashed(status)
        return bool(_BUSTED.search(word) or (_NOT_FILLED.search(word) and not is_of_orders))

    out_ids = {_id(row, "trade_id") for row in table.rows if is_out(row.cells["status"])} - {""}
    table = _without(table, "status", is_out, "did not trade, or were taken back")
    undone = [row for row in table.rows if _id(row, "trade_id") in out_ids]
    return _leave_out(table, undone, "have the trade id of a cancelled one")


def _id(row: Row, name: str) -> str:
    cell = row.cells.get(name, "")
    return "" if cell.lower() in (*BLANKS, "0") else cell
