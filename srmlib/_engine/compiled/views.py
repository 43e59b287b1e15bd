"""Vectors and matrices of `Number`, as views into one block of memory.

The memory is a float array of shape (cells, parts, lanes). A real number takes one cell and a
complex one two. A view has `A[i]`, `A[i, j]`, `A.rows` and `A.columns`, and checks no index.
"""

import operator
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)

from srmlib._engine.compiled.arithmetic import NumberFormat, arithmetic
from srmlib._engine.compiled.lanes import Number, pack, unpack
from srmlib._support.checks import Array


def allocate(cells: int, kind: NumberFormat) -> Array:
    """Return zeroed memory that starts on a cache line."""
    size = cells * kind.parts * kind.lanes
    raw = np.zeros(size + 8)
    start = -raw.ctypes.data % 64 // 8
    return raw[start : start + size].reshape(cells, kind.parts, kind.lanes)


class View(types.Type):
    """The Numba type of a view."""

    def __init__(self, number: Number) -> None:
        self.number = number
        super().__init__(f"View({number})")


@register_model(View)
class _Model(models.StructModel):
    def __init__(self, manager: Any, view: View) -> None:
        start = ("start", types.CPointer(view.number))
        super().__init__(manager, view, [start, ("rows", types.intp), ("columns", types.intp)])


make_attribute_wrapper(View, "rows", "rows")
make_attribute_wrapper(View, "columns", "columns")


def _make(builder: Any, number: Number, start: Any, rows: Any, columns: Any) -> Any:
    start = builder.bitcast(start, number.layout.as_pointer())
    return cgutils.make_anonymous_struct(builder, [start, rows, columns])


@intrinsic(prefer_literal=True)
def cells(context: Any, memory: Any, lanes: Any, parts: Any) -> Any:
    """The whole memory as a real vector. `lanes` and `parts` must be constants."""
    number = Number(NumberFormat(lanes.literal_value, parts.literal_value), 1)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(memory)(context, builder, values[0])
        rows = builder.extract_value(array.shape, 0)
        return _make(builder, number, array.data, rows, cgutils.intp_t(1))

    return View(number)(memory, lanes, parts), generate


def _part_of(width: int) -> Any:
    def view(context: Any, memory: Any, cell: Any, rows: Any, columns: Any) -> Any:
        number = Number(memory.number.kind, width)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            start = builder.gep(builder.extract_value(values[0], 0), [values[1]])
            return _make(builder, number, start, *values[2:])

        return View(number)(memory, types.intp, types.intp, types.intp), generate

    return intrinsic(view)


reals, complexes = _part_of(1), _part_of(2)  # (memory, first cell, rows, columns)


@intrinsic
def zero(context: Any, view: Any) -> Any:
    """A zero of the view's own type, to start a sum."""
    return view.number(view), lambda context, *_: context.get_constant_null(view.number)


def _address(builder: Any, view: Any, index: Any, index_type: Any) -> Any:
    start, _, columns = cgutils.unpack_tuple(builder, view, 3)
    if isinstance(index_type, types.BaseTuple):
        i, j = cgutils.unpack_tuple(builder, index, 2)
        start, index = builder.gep(start, [builder.mul(i, columns)], inbounds=True), j
    return builder.gep(start, [index], inbounds=True)


@type_callable(operator.getitem)
def _type_get(context: Any) -> Any:
    return lambda view, index: view.number if isinstance(view, View) else None


@type_callable(operator.setitem)
def _type_set(context: Any) -> Any:
    return lambda view, index, value: types.none if isinstance(view, View) else None


@lower_builtin(operator.getitem, View, types.Any)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(builder, values[0], values[1], signature.args[1]), align=8)


@lower_builtin(operator.setitem, View, types.Any, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    view, index, value = signature.args
    math = arithmetic(builder, view.number.kind)
    number = pack(math, unpack(context, math, values[2], value), view.number.width)
    builder.store(number, _address(builder, values[0], values[1], index), align=8)
    return context.get_dummy_value()
