"""The LLVM instructions for arithmetic on one real number of each kind."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

Parts = list[Any]  # the LLVM values whose sum is a real number, the largest first


class NumberFormat(NamedTuple):
    """How a number is held: for how many problems at once, and in how many doubles each."""

    lanes: int
    parts: int

    @property
    def register(self) -> Any:
        """The LLVM type of one part."""
        return ir.VectorType(ir.DoubleType(), self.lanes) if self.lanes > 1 else ir.DoubleType()


WIDE = NumberFormat(8, 1)  # eight small problems in step, one in each lane of the vector unit
SINGLE = NumberFormat(1, 1)  # one large problem; LLVM vectorises its inner products instead
PRECISE = NumberFormat(4, 2)  # four ill-conditioned problems, with 32 digits


class Double:
    """Ordinary double precision, in any number of lanes."""

    def __init__(self, builder: Any, kind: NumberFormat) -> None:
        self.builder, self.kind = builder, kind
        self.flags = ("contract", "reassoc") if kind == SINGLE else ("contract",)
        self.zero = [ir.Constant(kind.register, None)] * kind.parts

    def spread(self, value: Any) -> Parts:
        """Put one double into every lane."""
        if self.kind.lanes > 1:
            first = self.builder.insert_element(self.zero[0], value, cgutils.int32_t(0))
            index = ir.Constant(ir.VectorType(cgutils.int32_t, self.kind.lanes), None)
            value = self.builder.shuffle_vector(first, first, index)
        return [value, *self.zero[1:]]

    def call(self, name: str, *values: Any) -> Any:
        """Call one of LLVM's own functions."""
        suffix = f"v{self.kind.lanes}f64" if self.kind.lanes > 1 else "f64"
        signature = ir.FunctionType(self.kind.register, [self.kind.register] * len(values))
        name = f"llvm.{name}.{suffix}"
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, values)

    def positive(self, a: Parts) -> Any:
        """Return a > 0 for each lane. NaN is not positive."""
        return self.builder.fcmp_ordered(">", a[0], self.zero[0])

    def negate(self, a: Parts) -> Parts:
        return [self.builder.fneg(part) for part in a]

    def add(self, a: Parts, b: Parts) -> Parts:
        return [self.builder.fadd(a[0], b[0], flags=self.flags)]

    def multiply(self, a: Parts, b: Parts) -> Parts:
        return [self.builder.fmul(a[0], b[0], flags=self.flags)]

    def divide(self, a: Parts, b: Parts) -> Parts:
        return [self.builder.fdiv(a[0], b[0])]

    def sqrt(self, a: Parts) -> Parts:
        return [self.call("sqrt", a[0])]


class DoubleDouble(Double):
    """A number as the sum of two doubles. The second holds the rounding error of the first."""

    def _exact_sum(self, a: Any, b: Any) -> Parts:
        add, subtract = self.builder.fadd, self.builder.fsub
        total = add(a, b)
        from_b = subtract(total, a)
        return [total, add(subtract(a, subtract(total, from_b)), subtract(b, from_b))]

    def add(self, a: Parts, b: Parts) -> Parts:
        total, error = self._exact_sum(a[0], b[0])
        return self._exact_sum(total, self.builder.fadd(error, self.builder.fadd(a[1], b[1])))

    def multiply(self, a: Parts, b: Parts) -> Parts:
        product = self.builder.fmul(a[0], b[0])
        error = self.call("fma", a[0], b[0], self.builder.fneg(product))
        return [product, self.call("fma", a[0], b[1], self.call("fma", a[1], b[0], error))]

    def _refine(self, guess: Any, factor: Parts, target: Parts, slope: Any) -> Parts:
        """Take one Newton step on guess × factor = target."""
        miss = self.add(target, self.negate(self.multiply([guess, self.zero[0]], factor)))
        return self._exact_sum(guess, self.builder.fdiv(miss[0], slope))

    def divide(self, a: Parts, b: Parts) -> Parts:
        return self._refine(self.builder.fdiv(a[0], b[0]), b, a, b[0])

    def sqrt(self, a: Parts) -> Parts:
        root = self.call("sqrt", a[0])
        return self._refine(root, [root, self.zero[0]], a, self.builder.fadd(root, root))


def arithmetic(builder: Any, kind: NumberFormat) -> Double:
    """Return what writes the instructions for a kind."""
    return (Double if kind.parts == 1 else DoubleDouble)(builder, kind)
