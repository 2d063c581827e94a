"""Two things that hot compiled code needs, and that numba's Python cannot say."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _borrowed(_typing: Any, array: Any) -> Any:
    """A view that does not keep the array alive, so that no reference to it is counted.

    The count is atomic, and would take a third of the time of a change to a book.
    """

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        view.meminfo = cgutils.get_null_value(view.meminfo.type)
        return view._getvalue()

    return array(array), generate


def _move(_typing: Any, array: Any, _to: Any, _source: Any, _count: Any) -> Any:
    """Copy so many items within a contiguous array, by flat indices. The stretches may overlap."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        values, to, source, count = arguments
        data = context.make_array(array)(context, builder, values).data
        places = builder.gep(data, [to]), builder.gep(data, [source])
        cgutils.raw_memmove(builder, *places, count, array.dtype.bitwidth // 8)

    return types.void(array, types.int64, types.int64, types.int64), generate


borrowed: Any = intrinsic(_borrowed)
move: Any = intrinsic(_move)
