"""The kinds of export that hold fills: how each is recognised, and what its columns are called."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from liquidity_regime.study.exports.sheets import Sheet
from liquidity_regime.study.exports.table import HEAD_ROWS, Layout, squashed
from liquidity_regime.study.exports.zones import split_title

OURS = "liquidity-regime"
NAUTILUS = "Nautilus"
BYBIT = "Bybit"
INTERACTIVE_BROKERS = "Interactive Brokers"

# The columns that a user may name, and may add to any export under these titles.
COLUMNS = (
    *("time", "date", "trade_date", "tz", "side", "quantity", "price", "fee", "fee_currency"),
    *("liquidity", "order_id", "order_time", "trade_id", "symbol", "status", "strategy"),
)


class FillLayout(NamedTuple):
    """A kind of export. A header with all of its `marks` is of this kind.

    `fee_sign` is 1 if it writes a payment as positive, -1 if as negative, and 0 if that varies.
    """

    name: str
    marks: Sequence[str]
    table: Layout
    fee_sign: int = 0


def _table(spellings: Mapping[str, Sequence[str]], zone: str = "") -> Layout:
    """Each column's titles come best first. Those of one rank are joined by bars."""
    groups = {name: [titles.split("|") for titles in ranks] for name, ranks in spellings.items()}
    taken = {squashed(title) for ranks in groups.values() for group in ranks for title in group}
    for name in COLUMNS:
        if squashed(name) not in taken:
            groups.setdefault(name, []).append([name])
    return Layout(
        spellings=groups,
        needed=[["time"], ["quantity"], ["price"]],
        column_option="--fills-column",
        sheet_option="--fills-sheet",
        noun="fill",
        zone=zone,
    )


# What was filled ranks above a bare quantity or price, which beside it are the order's own.
PLAIN = FillLayout(
    "",
    (),
    _table(
        {
            "time": [
                "fill_time|filled_time|filled_at|exec_time|execution_time|executed_at|trade_time",
                "ts_ns",
                "time",
                "timestamp",
                "date_time",
                "transact_time|transaction_time",
                "ts|created_at",
            ],
            "date": ["date|day"],
            "trade_date": ["trade_date", "trading_day|session_date"],
            "tz": ["tz|time_zone"],
            "side": ["side|buy_sell", "order_side|b/s", "action|direction"],
            "quantity": [
                "last_qty|last_shares|fill_qty|fill_quantity|fill_size|exec_qty",
                "filled_qty|filled_quantity|executed_qty|executed_quantity|filled|executed",
                "quantity|qty|size|shares",
                "contracts",
            ],
            "price": [
                "last_px|fill_price|fill_px|exec_price|execution_price|trade_price",
                "filled_price|executed_price",
                "avg_px|avg_price|average_price|avg_fill_price",
                "price|px",
            ],
            "fee": ["fee|fees|commission|commissions", "comm|fee_paid|trading_fee|exec_fee"],
            "fee_currency": [
                "fee_currency|fee_ccy|fee_coin|fee_asset|commission_currency|commission_asset"
            ],
            "liquidity": ["liquidity", "liquidity_side|maker_taker|taker_or_maker|role"],
            "is_maker": ["is_maker|maker|passive"],
            "order_id": [
                "parent_id|parent_order_id",
                "order_id",
                "cl_ord_id|client_order_id",
                "order_ref|order_no|order_number|order #",
            ],
            "order_time": ["order_time|arrival_time"],
            "trade_id": ["fill_id|exec_id|execution_id", "trade_id", "transaction_id"],
            "symbol": [
                "symbol|ticker|instrument",
                "sym|instrument_id|local_symbol|pair|spot_pairs",
                "contract|security|stock|ric|product",
            ],
            "status": ["status|exec_type", "order_status|ord_status"],
            "detail": ["level_of_detail"],  # as in Interactive Brokers' other reports
        }
    ),
)
_NAUTILUS_COLUMNS = {
    "symbol": ["instrument_id"],
    "liquidity": ["liquidity_side"],
    "order_id": ["client_order_id"],
    "spawn_id": ["exec_spawn_id"],
    "tags": ["tags"],
    "strategy": ["strategy_id"],
}
NAUTILUS_FILLS = FillLayout(
    NAUTILUS,
    ("instrument_id", "last_qty", "last_px", "ts_event"),
    _table(
        {
            "time": ["ts_event"],
            "side": ["order_side"],
            "quantity": ["last_qty"],
            "price": ["last_px"],
            "fee": ["commission"],
            **_NAUTILUS_COLUMNS,
        },
        zone="UTC",
    ),
    fee_sign=1,
)
NAUTILUS_ORDERS = FillLayout(
    NAUTILUS,
    ("instrument_id", "filled_qty", "avg_px", "ts_last"),
    _table(
        {
            "time": ["ts_last"],
            "quantity": ["filled_qty"],
            "price": ["avg_px"],
            "fee": ["commissions"],
            "order_time": ["ts_init"],
            "trade_id": ["last_trade_id"],
            "order_status": ["status"],
            **_NAUTILUS_COLUMNS,
        },
        zone="UTC",
    ),
    fee_sign=1,
)
_VENDORS = (
    FillLayout(
        OURS,
        ("start_ns", "ts_ns"),
        _table(
            {
                "time": ["ts_ns"],
                "local_time": ["time"],
                "order_time": ["start_ns"],
                "reason": ["reason"],
            }
        ),
        fee_sign=1,
    ),
    NAUTILUS_FILLS,
    NAUTILUS_ORDERS,
    FillLayout(
        "Binance",
        ("pair", "side", "price", "executed", "amount", "fee"),
        _table({"quantity": ["executed"], "symbol": ["pair"], "order_id": ["order_no"]}, "UTC"),
        fee_sign=1,
    ),
    FillLayout(
        "Binance",
        ("market", "type", "price", "amount", "total", "fee", "fee_coin"),
        _table(
            {
                "side": ["type"],
                "quantity": ["amount"],
                "fee_currency": ["fee_coin"],
                "symbol": ["market"],
            },
            zone="UTC",
        ),
        fee_sign=1,
    ),
    FillLayout(
        BYBIT,
        ("contract", "type", "direction", "filled_price", "fee_paid"),
        _table(
            {
                "side": ["direction"],
                "price": ["filled_price"],
                "fee": ["fee_paid"],
                "fee_currency": ["currency"],
                "symbol": ["contract"],
                "kind": ["type"],
                "cash_flow": ["cash_flow"],
                "change": ["change"],
            },
            zone="UTC",
        ),
    ),
    FillLayout(
        "Kraken",
        ("ordertxid", "pair", "vol"),
        _table(
            {
                "side": ["type"],
                "quantity": ["vol"],
                "symbol": ["pair"],
                "order_id": ["ordertxid"],
                "trade_id": ["txid"],
            },
            zone="UTC",
        ),
        fee_sign=1,
    ),
    FillLayout(
        "Coinbase",
        ("product", "created_at", "size", "size_unit"),
        _table(
            {
                "time": ["created_at"],
                "quantity": ["size"],
                "fee_currency": ["price/fee/total unit"],
                "symbol": ["product"],
            },
            zone="UTC",
        ),
        fee_sign=1,
    ),
    FillLayout(
        INTERACTIVE_BROKERS,
        ("trade_price", "ib_commission"),
        _table(
            {
                "time": ["date_time", "trade_time"],
                "side": ["buy_sell"],
                "price": ["trade_price"],
                "fee": ["ib_commission"],
                "fee_currency": ["ib_commission_currency"],
                "order_id": ["ib_order_id"],
                "trade_id": ["trade_id", "ib_exec_id"],
                "cancelled_id": ["orig_trade_id"],
                "kind": ["transaction_type"],
                "detail": ["level_of_detail"],
                "multiplier": ["multiplier"],
                "taxes": ["taxes"],
            },
            zone="America/New_York",
        ),
        fee_sign=-1,
    ),
    FillLayout(
        "NinjaTrader",
        ("instrument", "action", "quantity", "price", "time", "commission"),
        _table(
            {
                "side": ["action"],
                "fee": ["commission"],
                "symbol": ["instrument"],
                "trade_id": ["id", "execution_id"],
                "leg": ["e/x"],  # a fill that reverses a position may be an exit and an entry
            }
        ),
    ),
)
LAYOUTS = (*_VENDORS, PLAIN)


def recognise(sheets: Sequence[Sheet]) -> FillLayout:
    """The layout whose marks are all in one row near the top, or else the plain one."""
    for sheet in sheets:
        for row in sheet.rows[:HEAD_ROWS]:
            words = [cell for cell in row.cells if cell[:1].isalpha()]
            titles = {squashed(split_title(word).name) for word in words}
            for layout in _VENDORS:
                if titles.issuperset(map(squashed, layout.marks)):
                    return layout
    return PLAIN
