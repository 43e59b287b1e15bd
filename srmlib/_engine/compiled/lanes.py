"""Real and complex numbers as Numba types, so that one source serves every `NumberFormat`.

They have + − * /, and mix with floats. They have no comparisons, since
lanes may disagree: `where` chooses lane by lane, and `anywhere` asks whether to go on.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)

from srmlib._engine.compiled.arithmetic import Double, NumberFormat, Parts, arithmetic

Value = list[Parts]  # the real part, then the imaginary part if there is one


class Number(types.Type):
    """The Numba type. `width` is 1 for a real number and 2 for a complex one."""

    def __init__(self, kind: NumberFormat, width: int) -> None:
        self.kind, self.width = kind, width
        super().__init__(f"Number({kind.lanes}, {kind.parts}, {width})")

    @property
    def layout(self) -> Any:
        """Its LLVM type, in a register and in memory alike."""
        return ir.ArrayType(self.kind.register, self.kind.parts * self.width)


@register_model(Number)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, number: Number) -> None:
        super().__init__(manager, number, number.layout)


def unpack(context: Any, math: Double, value: Any, its_type: Any) -> Value:
    """Return the parts of a `Number`, or of a plain float or int as if it were one."""
    if not isinstance(its_type, Number):
        return [math.spread(context.cast(math.builder, value, its_type, types.float64))]
    flat, size = cgutils.unpack_tuple(math.builder, value), math.kind.parts
    return [flat[start : start + size] for start in range(0, len(flat), size)]


def pack(math: Double, value: Value, width: int) -> Any:
    """Return a `Number` from its parts. A missing imaginary part is zero."""
    return cgutils.pack_array(math.builder, [*itertools.chain(*[*value, math.zero][:width])])


def _operation(emit: Callable[..., Value], *operands: Any, width: int = 0) -> tuple[Any, Any]:
    """Return the signature and the code generator of `emit`. By default the widest operand wins."""
    numbers = [operand for operand in operands if isinstance(operand, Number)]
    result = Number(numbers[0].kind, width or max(number.width for number in numbers))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        math = arithmetic(builder, result.kind)
        unpacked = [unpack(context, math, *both) for both in zip(values, signature.args)]
        return pack(math, emit(math, *unpacked), result.width)

    return result(*operands), generate


def _add(math: Double, a: Value, b: Value) -> Value:
    return [*map(math.add, a, b), *a[len(b) :], *b[len(a) :]]


def _subtract(math: Double, a: Value, b: Value) -> Value:
    return _add(math, a, [math.negate(part) for part in b])


def _multiply(math: Double, a: Value, b: Value) -> Value:
    if len(a) == 1 or len(b) == 1:
        return [math.multiply(p, q) for p in a for q in b]
    rr, ri, ir_, ii = (math.multiply(p, q) for p in a for q in b)
    return [math.add(rr, math.negate(ii)), math.add(ri, ir_)]


def _divide(math: Double, a: Value, b: Value) -> Value:
    (real_divisor,) = b
    return [math.divide(part, real_divisor) for part in a]


def _define(function: Callable[..., Any], emit: Callable[..., Value]) -> None:
    def typer(a: Any, b: Any) -> Any:
        ours = isinstance(a, Number) or isinstance(b, Number)
        return _operation(emit, a, b)[0].return_type if ours else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _operation(emit, *signature.args)[1](context, builder, signature, values)

    type_callable(function)(lambda context: typer)
    for operands in ((Number, Number), (Number, types.Number), (types.Number, Number)):
        lower_builtin(function, *operands)(generate)


for _name, _emit in {"add": _add, "sub": _subtract, "mul": _multiply, "truediv": _divide}.items():
    _define(getattr(operator, _name), _emit)
    _define(getattr(operator, f"i{_name}"), _emit)


@intrinsic
def real(context: Any, z: Any) -> Any:
    return _operation(lambda math, z: z[:1], z, width=1)


@intrinsic
def imag(context: Any, z: Any) -> Any:
    return _operation(lambda math, z: z[1:], z, width=1)


@intrinsic
def pair(context: Any, x: Any, y: Any) -> Any:
    """x + iy."""
    return _operation(lambda math, x, y: x + y, x, y, width=2)


@intrinsic
def conj(context: Any, z: Any) -> Any:
    return _operation(lambda math, z: [z[0], *map(math.negate, z[1:])], z)


@intrinsic
def sqrt(context: Any, x: Any) -> Any:
    return _operation(lambda math, x: [math.sqrt(x[0])], x)


@intrinsic
def where(context: Any, test: Any, a: Any, b: Any) -> Any:
    """The real a in the lanes where `test` is positive, and b in the others."""

    def emit(math: Double, test: Value, a: Value, b: Value) -> Value:
        mask = math.positive(test[0])
        return [[math.builder.select(mask, p, q) for p, q in zip(a[0], b[0])]]

    return _operation(emit, test, a, b)


@intrinsic
def anywhere(context: Any, test: Any) -> Any:
    """Whether `test` is positive in any lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        math = arithmetic(builder, test.kind)
        mask = math.positive(unpack(context, math, values[0], test)[0])
        return cgutils.is_true(builder, builder.bitcast(mask, ir.IntType(test.kind.lanes)))

    return types.boolean(test), generate
