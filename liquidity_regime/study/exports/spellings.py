"""Which of the names that venues and platforms use mean the data's instrument."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

_QUOTES = "USD|USDT|USDC|FDUSD|BUSD|TUSD|DAI|EUR|GBP|JPY|CAD|AUD|CHF|TRY|BRL|KRW|BTC|XBT|ETH|BNB"
# An underscore stays, since BitMEX's XBT_USDT is another market than its XBTUSDT.
_PAIR = re.compile(rf"([A-Z0-9]+?)[-/. ]?({_QUOTES})")
_KRAKEN_COIN = re.compile(r"X(XBT|ETH|LTC|XRP|XLM|XMR|ETC|ZEC|XDG)|Z(USD|EUR|GBP|JPY|CAD|AUD)")
_COINS = {"XBT": "BTC", "XDG": "DOGE"}
_KRAKEN_PAIR = re.compile(r"[XZ]([A-Z]{3})(?:Z(USD|EUR|GBP|JPY|CAD|AUD)|X(XBT|ETH))")
_PRODUCT = re.compile(r"(.+)-(SPOT|PERP|LINEAR|INVERSE)")  # as Nautilus marks them
# A shorter ending may be a class of shares, as in BRK.B.
_VENUE = re.compile(r"[A-Z_-]{4,}|SIM|OKX|CME|ICE")
_MONTH_CODES = "FGHJKMNQUVXZ"
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_SPELLED_FUTURE = re.compile(rf"(\w+) (?:(0[1-9]|1[0-2])-|({'|'.join(_MONTHS)}) ?)\d(\d)")
_LONG_YEAR = re.compile(rf"(\w+[{_MONTH_CODES}])2(\d)")


class _Name(NamedTuple):
    """A name taken apart. Its `venue` is empty, and `is_spot` None, if it does not say."""

    key: str
    venue: str
    is_spot: bool | None


def names_for(
    names: Iterable[str], symbol: str, venue: str, is_spot: bool | None = None
) -> set[str]:
    """Those of `names` that mean the data's symbol, such as XXBTZUSD and BTC-USD for BTC/USD.

    Where they name several markets of one symbol, only the data's own product, venue and
    spelling count. `is_spot` is what the data shows of its product.
    """
    our_venue = _venue(venue)
    ours = _symbol(_folded(symbol))
    is_spot = is_spot if ours.is_spot is None else ours.is_spot
    ranks = {}
    for name in set(names):
        theirs = _name(_folded(name), our_venue)
        is_other_product = is_spot is not None and theirs.is_spot == (not is_spot)
        if theirs.key == ours.key and not is_other_product:
            # A name without a mark is of a spot pair, wherever derivatives are marked.
            has_our_product = (theirs.is_spot is False) == (is_spot is False)
            has_our_venue = theirs.venue in ("", our_venue)
            ranks[name] = has_our_product, has_our_venue, is_same_text(name, symbol, venue)
    best = max(ranks.values(), default=None)
    return {name for name, rank in ranks.items() if rank == best}


def is_same_text(name: str, symbol: str, venue: str) -> bool:
    """Whether a name is the symbol itself, alone or with its venue, but for letter case."""
    return _folded(name) in map(_folded, (symbol, f"{symbol}.{venue}"))


def without_venue(name: str) -> str:
    """A name without the venue that Nautilus adds to it, as in AAPL.XNAS."""
    return name.rpartition(".")[0] if _name(_folded(name), "").venue else name


def currency_code(currency: str) -> str:
    """The usual code of a currency, such as BTC for Kraken's XXBT."""
    code = currency.upper()
    if kraken := _KRAKEN_COIN.fullmatch(code):
        code = kraken[1] or kraken[2]
    return _COINS.get(code, code)


def _folded(symbol: str) -> str:
    return unicodedata.normalize("NFKC", symbol).upper()


def _venue(name: str) -> str:
    return _folded(name).replace("_", "-")


def _name(text: str, our_venue: str) -> _Name:
    symbol, _, ending = text.rpartition(".")
    is_venue = _VENUE.fullmatch(ending) and not re.fullmatch(_QUOTES, ending)
    if symbol and (is_venue or (ending and _venue(ending) == our_venue)):
        return _symbol(symbol)._replace(venue=_venue(ending))
    return _symbol(text)


def _symbol(text: str) -> _Name:
    if marked := _PRODUCT.fullmatch(text):
        return _Name(_key(marked[1]), "", marked[2] == "SPOT")
    return _Name(_key(text), "", None)


def _key(symbol: str) -> str:
    """The one spelling under which symbols are compared."""
    if pair := _KRAKEN_PAIR.fullmatch(symbol) or _PAIR.fullmatch(symbol):
        coins = re.sub("^XBT|XBT$", "BTC", "".join(pair.groups("")))
        return re.sub("^XDG", "DOGE", coins)
    if future := _SPELLED_FUTURE.fullmatch(symbol):
        root, number, word, year = future.groups()
        month = int(number) - 1 if number else _MONTHS.index(word)
        return f"{root}{_MONTH_CODES[month]}{year}"
    if future := _LONG_YEAR.fullmatch(symbol):
        return future[1] + future[2]
    return re.sub(r"[-/ ]", ".", symbol)
