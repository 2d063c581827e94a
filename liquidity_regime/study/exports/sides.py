"""The words and codes for buying and selling."""

import re
from decimal import Decimal

from liquidity_regime.study.exports.table import CellError, Export, squashed

_BUYS = (
    *("buy", "b", "bot", "bought", "long", "buy long", "buy minus"),
    *("cover", "buy cover", "buy to cover", "bc", "short cover"),
    *("buy to open", "buy to close", "buy open", "buy close", "bto", "btc"),
    *("open long", "close short"),
)
_SELLS = (
    *("sell", "s", "sld", "sold", "sell long", "sell plus"),
    *("short", "sell short", "short sell", "sold short", "ss", "sshort", "sell short exempt"),
    *("sell to open", "sell to close", "sell open", "sell close", "sto", "stc"),
    *("open short", "close long"),
)
_WORDS = {squashed(word): 1 for word in _BUYS} | {squashed(word): -1 for word in _SELLS}
_CODES = {1: 1, -1: -1, 2: -1, 3: 1, 4: -1, 5: -1, 6: -1}  # a sign, or FIX's tag 54


def require_sides(table: Export) -> None:
    """Refuse a table that has neither a column of sides nor signs on its quantities."""
    is_signed = any(re.search(r"^[-+\u2212(]|-$", cell) for cell in table.column("quantity"))
    if "side" not in table and not is_signed:
        raise table.lacks(["side"])


def side_of(cell: str, quantity: Decimal) -> int:
    """+1 to buy and -1 to sell. A negative quantity is a sale, and needs no word."""
    if code := re.fullmatch(r"([-+]?\d)([.,]0*)?", cell):
        side = _CODES.get(int(code[1]))
    else:
        side = -1 if quantity < 0 and not cell else _WORDS.get(squashed(cell))
    if side is None:
        raise CellError("is no side that we know", "Write buy or sell, on every row.")
    if side > 0 and quantity < 0:
        raise CellError(
            "contradicts the negative quantity, the sign of a sale",
            "Correct the side or the quantity, whichever is wrong.",
        )
    return side
