"""The formats of a number, and the LLVM instructions for arithmetic on one real number.

The methods here compute nothing. They run while Numba compiles, and each appends instructions to
the function that is being compiled. Their arguments and results are LLVM values.
"""

from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

Parts = list[Any]  # the LLVM values whose sum is a real number, the largest first


class NumberFormat(NamedTuple):
    """How a real number is held.

    Attributes
    ----------
    lanes : int
        The number of problems that are worked on at once.
    parts : int
        The number of doubles whose sum is the value in one lane.
    """

    lanes: int
    parts: int

    @property
    def register(self) -> Any:
        """The LLVM type of one part: a double, or a vector with one double in each lane."""
        if self.lanes == 1:
            return ir.DoubleType()
        return ir.VectorType(ir.DoubleType(), self.lanes)


WIDE = NumberFormat(lanes=8, parts=1)  # eight small problems at once
ONE_LANE = NumberFormat(lanes=1, parts=1)  # one large problem, whose inner products LLVM vectorizes
PRECISE = NumberFormat(lanes=4, parts=2)  # four ill-conditioned problems, with 32 digits


class Double:
    """Writes the instructions for ordinary double precision, in any number of lanes."""

    def __init__(self, builder: Any, kind: NumberFormat) -> None:
        self.builder = builder
        self.kind = kind
        self.zero = [ir.Constant(kind.register, None)] * kind.parts

        # "contract" lets LLVM fuse a product with a sum. "reassoc" lets it reorder a sum, without
        # which it cannot vectorize an inner product.
        self.flags = ("contract", "reassoc") if kind == ONE_LANE else ("contract",)

    def broadcast(self, value: Any) -> Parts:
        """Return the number that has one double in every lane."""
        if self.kind.lanes > 1:
            # Put the double into lane 0, and then let every lane read from lane 0.
            vector = self.builder.insert_element(self.zero[0], value, cgutils.int32_t(0))
            sources = ir.Constant(ir.VectorType(cgutils.int32_t, self.kind.lanes), None)
            value = self.builder.shuffle_vector(vector, vector, sources)
        return [value, *self.zero[1:]]

    def call(self, name: str, *values: Any) -> Any:
        """Call one of LLVM's own functions, such as llvm.sqrt.v8f64 for the name "sqrt"."""
        suffix = f"v{self.kind.lanes}f64" if self.kind.lanes > 1 else "f64"
        full_name = f"llvm.{name}.{suffix}"
        signature = ir.FunctionType(self.kind.register, [self.kind.register] * len(values))
        function = cgutils.get_or_insert_function(self.builder.module, signature, full_name)
        return self.builder.call(function, values)

    def is_positive(self, a: Parts) -> Any:
        """Return a > 0 for each lane. NaN is not positive."""
        return self.builder.fcmp_ordered(">", a[0], self.zero[0])

    def negate(self, a: Parts) -> Parts:
        """Return −a."""
        return [self.builder.fneg(part) for part in a]

    def add(self, a: Parts, b: Parts) -> Parts:
        """Return a + b."""
        return [self.builder.fadd(a[0], b[0], flags=self.flags)]

    def multiply(self, a: Parts, b: Parts) -> Parts:
        """Return a b."""
        return [self.builder.fmul(a[0], b[0], flags=self.flags)]

    def divide(self, a: Parts, b: Parts) -> Parts:
        """Return a / b."""
        return [self.builder.fdiv(a[0], b[0])]

    def sqrt(self, a: Parts) -> Parts:
        """Return √a."""
        return [self.call("sqrt", a[0])]


class DoubleDouble(Double):
    """Writes the instructions for a number [high, low], whose value is high + low.

    The low part holds the rounding error of the high part. No instruction has flags, because the
    formulas depend on the exact order of the roundings.
    """

    def _two_sum(self, a: Any, b: Any) -> Parts:
        """Return the rounded sum of two doubles and its exact error, by Knuth's two-sum."""
        total = self.builder.fadd(a, b)
        b_in_total = self.builder.fsub(total, a)
        a_in_total = self.builder.fsub(total, b_in_total)
        a_error = self.builder.fsub(a, a_in_total)
        b_error = self.builder.fsub(b, b_in_total)
        return [total, self.builder.fadd(a_error, b_error)]

    def add(self, a: Parts, b: Parts) -> Parts:
        """Return a + b."""
        a_high, a_low = a
        b_high, b_low = b
        high, error = self._two_sum(a_high, b_high)
        low = self.builder.fadd(error, self.builder.fadd(a_low, b_low))
        return self._two_sum(high, low)

    def multiply(self, a: Parts, b: Parts) -> Parts:
        """Return a b. The product of the two low parts is too small to matter."""
        a_high, a_low = a
        b_high, b_low = b

        # fma(x, y, z) is x y + z with a single rounding, so it gives a product's exact error.
        high = self.builder.fmul(a_high, b_high)
        low = self.call("fma", a_high, b_high, self.builder.fneg(high))
        low = self.call("fma", a_low, b_high, low)
        low = self.call("fma", a_high, b_low, low)
        return [high, low]

    def _newton_step(self, guess: Any, factor: Parts, target: Parts, slope: Any) -> Parts:
        """Return guess + (target − guess × factor) / slope, which has twice the correct digits."""
        product = self.multiply([guess, self.zero[0]], factor)
        residual, _ = self.add(target, self.negate(product))
        return self._two_sum(guess, self.builder.fdiv(residual, slope))

    def divide(self, a: Parts, b: Parts) -> Parts:
        """Return a / b, by one Newton step on x b = a."""
        guess = self.builder.fdiv(a[0], b[0])
        return self._newton_step(guess, factor=b, target=a, slope=b[0])

    def sqrt(self, a: Parts) -> Parts:
        """Return √a, by one Newton step on x² = a."""
        guess = self.call("sqrt", a[0])
        slope = self.builder.fadd(guess, guess)
        return self._newton_step(guess, factor=[guess, self.zero[0]], target=a, slope=slope)


def arithmetic_for(builder: Any, kind: NumberFormat) -> Double:
    """Return the object that writes the instructions for a format."""
    if kind.parts == 1:
        return Double(builder, kind)
    return DoubleDouble(builder, kind)
