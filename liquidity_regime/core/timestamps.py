"""Real timestamps beside a table's counts of nanoseconds."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

TIME_FORMAT = "%Y-%m-%d %H:%M:%S.%f%z"


def local_times(ts_ns: ArrayLike, tz: str) -> pd.DatetimeIndex:
    """Nanoseconds since 1970 as timestamps in the zone `tz`."""
    return pd.DatetimeIndex(np.asarray(ts_ns, np.int64).view("M8[ns]"), tz="UTC").tz_convert(tz)


def with_times(table: pd.DataFrame, tz: str) -> pd.DataFrame:
    """The table with `time` for its `ts_ns`, or else with `start` for `start_ns` and so on.

    The new columns go last, so that the others keep their places.
    """
    names = {"ts_ns": "time"}
    if "ts_ns" not in table:
        names = {name: name.removesuffix("_ns") for name in table.columns if name.endswith("_ns")}
    return table.assign(**{new: local_times(table[old], tz) for old, new in names.items()})


def csv_text(table: pd.DataFrame) -> str:
    """The table as CSV, with every timestamp in the same ISO 8601 form."""
    return table.to_csv(index=False, lineterminator="\n", date_format=TIME_FORMAT)
