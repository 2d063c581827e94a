"""`RegimeSignal` as custom data."""

from typing import Any, Self

import pyarrow as pa
from nautilus_trader.core.data import Data
from nautilus_trader.model.data import CustomData, DataType
from nautilus_trader.model.identifiers import InstrumentId
from nautilus_trader.serialization.arrow.serializer import register_arrow
from nautilus_trader.serialization.base import register_serializable_type

from liquidity_regime.nautilus.compat.signal_fields import SignalFields, arrow_schema

_SCHEMA = arrow_schema(pa.int64())


class RegimeSignal(SignalFields, Data):
    __doc__ = SignalFields.__doc__

    ts_event = ts_init = 0  # hides the read-only properties of `Data`, so the fields can be set

    @classmethod
    def data_type(cls) -> DataType:
        """What to pass to `subscribe_data`."""
        return DataType(cls)

    def to_custom_data(self) -> CustomData:
        """The wrapped form, which catalogs and the backtest engine take."""
        return CustomData(self.data_type(), self)

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> Self:
        return cls.parse(values, InstrumentId.from_str)


register_serializable_type(RegimeSignal, RegimeSignal.to_dict, RegimeSignal.from_dict)
register_arrow(
    RegimeSignal,
    _SCHEMA,
    lambda signal: pa.RecordBatch.from_pylist([signal.to_dict()], schema=_SCHEMA),
    lambda table: [RegimeSignal.from_dict(row) for row in table.to_pylist()],
)
