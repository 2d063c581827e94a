"""A fill's numbers: the units that are written into their cells, and the sign of its fee."""

import re
from collections.abc import Mapping

from liquidity_regime.study.exports.fill_layouts import FillLayout
from liquidity_regime.study.exports.numbers import BLANKS, NumberReader
from liquidity_regime.study.exports.table import CellError, Export, Row, squashed

_WITH_UNIT = re.compile(r"([^A-Za-z]*\d(?:[eE][-+]?\d+)?\)?)\s?([A-Za-z][A-Za-z0-9]*)?")
_CURRENCY = re.compile(r"[A-Z][A-Z0-9]{2,}")
_COUNTS = ("cont", "contracts", "shares", "shs")
_LIST_OF_ONE = re.compile(r"\[\s*(?:['\"]([^'\"]*)['\"])?\s*\]")  # as in Nautilus's ['0.02 USD']
_MAKERS = ("maker", "m", "passive", "add", "added", "a", "addedliquidity")
_TAKERS = ("taker", "t", "aggressive", "remove", "removed", "r", "removedliquidity")
_UNSAID = ("noliquidityside", "unknown", "mixed", "auction", "routed")
_LIQUIDITIES = dict.fromkeys(_MAKERS, True) | dict.fromkeys(_TAKERS, False) | dict.fromkeys(_UNSAID)
_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "0"), False)


def without_units(table: Export, symbol: str) -> Export:
    """The table with bare numbers for cells like 0.5BTC. A fee's unit becomes its currency.

    A quantity keeps any unit that is not the `symbol`'s own, and so is refused as no number.
    """

    def bare(cells: Mapping[str, str]) -> dict[str, str]:
        pair = cells.get("symbol", symbol).upper()
        edits = {}
        quantity, unit = _split(cells["quantity"], pair)
        if unit and (unit.lower() in _COUNTS or (pair.startswith(unit) and unit not in ("K", "M"))):
            edits["quantity"] = quantity
        price, unit = _split(cells["price"], "")
        if _CURRENCY.fullmatch(unit):
            edits["price"] = price
        fee = cells.get("fee", "")
        if listed := _LIST_OF_ONE.fullmatch(fee):
            edits["fee"] = fee = listed[1] or ""
        fee, unit = _split(fee, pair)
        if _CURRENCY.fullmatch(unit) or (unit and pair.startswith(unit)):
            edits |= {"fee": fee, "fee_currency": unit}
        return edits

    return table.edited(bare)


def _split(cell: str, pair: str) -> tuple[str, str]:
    """A number and its unit. Only the `pair` tells that 2.51INCH is 2.5 of 1INCH."""
    found = _WITH_UNIT.fullmatch(cell)
    if not found or not found[2]:
        return cell, ""
    digits = pair[: len(pair) - len(pair.lstrip("0123456789"))]
    if digits and pair.startswith(digits + found[2]) and found[1].endswith(digits):
        return found[1].removesuffix(digits).strip(), digits + found[2]
    return found[1], found[2]


def is_passive(table: Export, row: Row) -> bool | None:
    """Whether a fill was of a resting order, or None if its row does not say."""
    name = "is_maker" if "is_maker" in table and "liquidity" not in table else "liquidity"
    is_flag = name == "is_maker" or "maker" in squashed(table.titles.get(name, ""))
    words = _LIQUIDITIES | (_FLAGS if is_flag else {})

    def parse(cell: str) -> bool | None:
        if cell.lower() in BLANKS:
            return None
        if squashed(cell) not in words:
            raise CellError(
                "says neither maker nor taker", "Write one of those, or rename the column."
            )
        return words[squashed(cell)]

    return table.parse(row, name, parse)


def fee_sign(table: Export, layout: FillLayout, numbers: NumberReader) -> int:
    """1 if the table writes a fee that was paid as positive, and -1 if as negative."""
    if layout.fee_sign:
        return layout.fee_sign

    def amount(row: Row, name: str) -> float:
        is_blank = row.cells.get(name, "").lower() in BLANKS
        return 0.0 if is_blank else float(table.parse(row, name, numbers.number))

    charged = [row for row in table.rows if amount(row, "fee")]
    if "cash_flow" in table and "change" in table:  # Bybit's logs have had either sign
        for row in charged:
            if paid := amount(row, "cash_flow") - amount(row, "change"):
                return 1 if paid * amount(row, "fee") > 0 else -1
    # Only a maker earns a rebate.
    others = [amount(row, "fee") for row in charged if not is_passive(table, row)]
    return -1 if others and max(others) < 0 else 1
