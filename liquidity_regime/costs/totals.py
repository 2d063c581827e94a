"""Several symbols' parents as one table, which the statistics of one symbol can judge.

Those count parents that overlap in time as one observation, and from three days on each day as one.
In a joint table that holds across symbols, so ten that move together are no more evidence than one.
"""

import math
from collections.abc import Mapping

import pandas as pd


def pooled(orders: Mapping[str, pd.DataFrame], *, by_value: bool) -> pd.DataFrame:
    """The parents of the strategies that every symbol has.

    Shares, coins and contracts cannot be added up. So a parent's sizes become its worth in money
    if `by_value`, which needs one currency. Otherwise every parent counts as one.
    """
    shared = set.intersection(*(set(table["strategy"]) for table in orders.values()))
    table = pd.concat(orders.values(), ignore_index=True)
    table = table[table["strategy"].isin(shared)]
    size = table["value"] if by_value else 1.0
    per_unit = size / table["quantity"]
    return table.assign(
        quantity=size,
        filled=table["filled"] * per_unit,
        market_volume=table["market_volume"] * per_unit,
        arrival_mid=1.0,
        inverse=False,
        value=size if by_value else math.nan,
    )
