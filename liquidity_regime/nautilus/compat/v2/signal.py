"""`RegimeSignal` as custom data."""

import json
from typing import Any, Self

import pyarrow as pa
from nautilus_trader.model import CustomData, DataType, InstrumentId, register_custom_data_class

from liquidity_regime.nautilus.compat.signal_fields import SignalFields, arrow_schema

_SCHEMA = arrow_schema(pa.timestamp("ns", tz="UTC"))


class RegimeSignal(SignalFields):
    __doc__ = SignalFields.__doc__

    @classmethod
    def data_type(cls) -> DataType:
        """What to pass to `subscribe_data`."""
        return DataType(cls.__name__)

    def to_custom_data(self) -> CustomData:
        """The wrapped form, which `publish_data` and catalogs take."""
        return CustomData(self.data_type(), self)

    # Nautilus calls the rest by name.

    @classmethod
    def type_name_static(cls) -> str:
        return cls.__name__

    def to_json(self) -> str:
        return json.dumps(self.to_dict())

    @classmethod
    def from_json(cls, data: str | bytes | dict[str, Any]) -> Self:
        values = data if isinstance(data, dict) else json.loads(data)
        return cls.parse(values, InstrumentId.from_str)

    @classmethod
    def arrow_schema_py(cls) -> pa.Schema:
        return _SCHEMA

    def encode_record_batch_py(self, items: list[Self]) -> pa.RecordBatch:
        return pa.RecordBatch.from_pylist([item.to_dict() for item in items], schema=_SCHEMA)

    @classmethod
    def decode_record_batch_py(cls, _metadata: dict[str, str], batch: pa.RecordBatch) -> list[Self]:
        plain = pa.schema(f for f in arrow_schema(pa.int64()) if f.name in batch.schema.names)
        return [cls.from_json(row) for row in batch.select(plain.names).cast(plain).to_pylist()]


register_custom_data_class(RegimeSignal)
