"""Real and complex numbers as Numba types, so that one source serves every `NumberFormat`.

The numbers have + − * /, and mix with floats and ints. A divisor must be real. The numbers have no
comparisons, because the lanes may disagree. Use `where` and `anywhere` instead.

A function with the decorator `intrinsic` runs during compilation. It receives Numba's context and
the types of its arguments, and returns a signature and a function that writes the instructions.
A kernel calls it without the context, as in `real(z)`.
"""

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

from srmlib._engine.compiled.arithmetic import Double, NumberFormat, Parts, arithmetic_for

Value = list[Parts]  # the real part, and then the imaginary part if there is one
Formula = Callable[..., Value]  # takes a `Double` and one `Value` for each operand

# The width of a number is the count of real numbers in it.
REAL = 1
COMPLEX = 2


class NumberType(types.Type):
    """The Numba type of a number with a given format and width."""

    def __init__(self, kind: NumberFormat, width: int) -> None:
        self.kind = kind
        self.width = width
        super().__init__(f"Number({kind.lanes}, {kind.parts}, {width})")

    @property
    def layout(self) -> Any:
        """The LLVM type, in registers and in memory alike. Each box below holds all the lanes.

        real, one part        [ Re ]
        complex, one part     [ Re | Im ]
        complex, two parts    [ Re high | Re low | Im high | Im low ]
        """
        return ir.ArrayType(self.kind.register, self.kind.parts * self.width)


@register_model(NumberType)
class _NumberModel(models.PrimitiveModel):
    """Tells Numba the LLVM type of a number."""

    def __init__(self, manager: Any, number: NumberType) -> None:
        super().__init__(manager, number, number.layout)


def unpack(context: Any, math: Double, value: Any, value_type: Any) -> Value:
    """Return the parts of a number. A plain float or int becomes a real number in every lane."""
    if not isinstance(value_type, NumberType):
        double = context.cast(math.builder, value, value_type, types.float64)
        return [math.broadcast(double)]
    registers = cgutils.unpack_tuple(math.builder, value)
    parts = math.kind.parts
    if value_type.width == REAL:
        return [registers]
    return [registers[:parts], registers[parts:]]


def pack(math: Double, value: Value, width: int) -> Any:
    """Return a number of this width from its parts. A missing part is zero."""
    registers = []
    for i in range(width):
        registers += value[i] if i < len(value) else math.zero
    return cgutils.pack_array(math.builder, registers)


def _result_type(operands: tuple[Any, ...], width: int | None = None) -> NumberType:
    """Return the type of a result. By default it is complex if any operand is complex."""
    numbers = [operand for operand in operands if isinstance(operand, NumberType)]
    if width is None:
        width = max(number.width for number in numbers)
    return NumberType(numbers[0].kind, width)


def _operation(formula: Formula, *operands: Any, width: int | None = None) -> tuple[Any, Any]:
    """Return the signature and the code generator of a formula, for operands of these types."""
    result = _result_type(operands, width)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        math = arithmetic_for(builder, result.kind)
        unpacked = []
        for value, value_type in zip(values, signature.args):
            unpacked.append(unpack(context, math, value, value_type))
        return pack(math, formula(math, *unpacked), result.width)

    return result(*operands), generate


def _add(math: Double, a: Value, b: Value) -> Value:
    total = [math.add(a[0], b[0])]
    if len(a) == COMPLEX and len(b) == COMPLEX:
        total.append(math.add(a[1], b[1]))
    elif len(a) == COMPLEX:
        total.append(a[1])
    elif len(b) == COMPLEX:
        total.append(b[1])
    return total


def _subtract(math: Double, a: Value, b: Value) -> Value:
    minus_b = [math.negate(part) for part in b]
    return _add(math, a, minus_b)


def _multiply(math: Double, a: Value, b: Value) -> Value:
    if len(a) == REAL:
        return [math.multiply(a[0], part) for part in b]
    if len(b) == REAL:
        return [math.multiply(part, b[0]) for part in a]

    # (p + iq)(r + is) = (pr − qs) + i (ps + qr)
    p, q = a
    r, s = b
    pr = math.multiply(p, r)
    ps = math.multiply(p, s)
    qr = math.multiply(q, r)
    qs = math.multiply(q, s)
    return [math.add(pr, math.negate(qs)), math.add(ps, qr)]


def _divide(math: Double, a: Value, b: Value) -> Value:
    (real_divisor,) = b
    return [math.divide(part, real_divisor) for part in a]


def _define_operator(function: Callable[..., Any], formula: Formula) -> None:
    """Tell Numba the result type and the instructions of a binary operator."""

    def result_type(a: Any, b: Any) -> Any:
        if isinstance(a, NumberType) or isinstance(b, NumberType):
            return _result_type((a, b))
        return None  # Numba's own rules apply

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, generate_formula = _operation(formula, *signature.args)
        return generate_formula(context, builder, signature, values)

    type_callable(function)(lambda context: result_type)
    lower_builtin(function, NumberType, NumberType)(generate)
    lower_builtin(function, NumberType, types.Number)(generate)
    lower_builtin(function, types.Number, NumberType)(generate)


_define_operator(operator.add, _add)
_define_operator(operator.iadd, _add)
_define_operator(operator.sub, _subtract)
_define_operator(operator.isub, _subtract)
_define_operator(operator.mul, _multiply)
_define_operator(operator.imul, _multiply)
_define_operator(operator.truediv, _divide)
_define_operator(operator.itruediv, _divide)


@intrinsic
def real(context: Any, z: Any) -> Any:
    """Return the real part of z."""

    def formula(math: Double, z: Value) -> Value:
        return [z[0]]

    return _operation(formula, z, width=REAL)


@intrinsic
def imag(context: Any, z: Any) -> Any:
    """Return the imaginary part of z."""

    def formula(math: Double, z: Value) -> Value:
        if len(z) == REAL:
            return [math.zero]
        return [z[1]]

    return _operation(formula, z, width=REAL)


@intrinsic
def pair(context: Any, x: Any, y: Any) -> Any:
    """Return x + iy, for real x and y."""

    def formula(math: Double, x: Value, y: Value) -> Value:
        return [*x, *y]

    return _operation(formula, x, y, width=COMPLEX)


@intrinsic
def conj(context: Any, z: Any) -> Any:
    """Return the complex conjugate of z."""

    def formula(math: Double, z: Value) -> Value:
        if len(z) == REAL:
            return z
        return [z[0], math.negate(z[1])]

    return _operation(formula, z)


@intrinsic
def sqrt(context: Any, x: Any) -> Any:
    """Return the square root of a real x."""

    def formula(math: Double, x: Value) -> Value:
        return [math.sqrt(x[0])]

    return _operation(formula, x)


@intrinsic
def where(context: Any, test: Any, a: Any, b: Any) -> Any:
    """Return a in the lanes where `test` is positive, and b in the others. All three are real."""

    def formula(math: Double, test: Value, a: Value, b: Value) -> Value:
        mask = math.is_positive(test[0])
        chosen = [math.builder.select(mask, a_part, b_part) for a_part, b_part in zip(a[0], b[0])]
        return [chosen]

    return _operation(formula, test, a, b)


@intrinsic
def anywhere(context: Any, test: Any) -> Any:
    """Return whether `test` is positive in any lane, as an ordinary boolean."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        math = arithmetic_for(builder, test.kind)
        value = unpack(context, math, values[0], test)
        mask = math.is_positive(value[0])

        # The mask has one bit for each lane. Read as an integer, it is nonzero if any bit is set.
        bits = builder.bitcast(mask, ir.IntType(test.kind.lanes))
        return cgutils.is_true(builder, bits)

    return types.boolean(test), generate
