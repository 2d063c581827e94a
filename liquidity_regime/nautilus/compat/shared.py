"""What is written the same way for every version of Nautilus."""

from typing import Any

NO_RATE_LIMIT = "100000/00:00:01"


def touch_of(book: Any) -> tuple[Any, Any, Any, Any]:
    """A book's best bid, its size, the best ask and its size. On L3 a size is one order's."""
    if book is None:
        return None, None, None, None
    return book.best_bid_price(), book.best_bid_size(), book.best_ask_price(), book.best_ask_size()
