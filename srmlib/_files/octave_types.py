"""The type that Octave stores with each value, in its text, binary and HDF5 formats alike."""

import re
from typing import NamedTuple

_NUMERIC = re.compile(r"(?:null_|float |complex |bool ?|u?int\d+ )*(?:scalar|matrix|)")


class OctaveType(NamedTuple):
    """A type, by the name that Octave's `typeinfo` gives, such as "float complex matrix"."""

    name: str

    @property
    def is_cell(self) -> bool:
        """Whether the value is a cell array."""
        return self.name == "cell"

    @property
    def is_struct(self) -> bool:
        """Whether the value is one struct or an array of structs."""
        return self.name in ("struct", "scalar struct")

    @property
    def is_struct_array(self) -> bool:
        """Whether the value is an array of structs. Octave stores each field as a cell array."""
        return self.name == "struct"

    @property
    def is_string(self) -> bool:
        """Whether the value is text, such as a "string" or a single-quoted "sq_string"."""
        return self.name.endswith("string")

    @property
    def is_range(self) -> bool:
        """Whether the value is a range of any precision, which is stored as three numbers."""
        return self.name.endswith("range")

    @property
    def is_range_of_doubles(self) -> bool:
        """Whether the value is a range of doubles, under either of Octave's names for one."""
        return self.name in ("range", "double_range")

    @property
    def is_sparse(self) -> bool:
        """Whether the value is a sparse matrix."""
        return self.name.startswith("sparse ")

    @property
    def is_permutation(self) -> bool:
        """Whether the value is a permutation matrix, which is stored as a list of positions."""
        return self.name == "permutation matrix"

    @property
    def is_diagonal(self) -> bool:
        """Whether the value is a diagonal matrix, which is stored as its diagonal."""
        return self.name.endswith("diagonal matrix")

    @property
    def is_lazy_index(self) -> bool:
        """Whether the value is a result of `find`, which wraps an ordinary matrix."""
        return self.name == "lazy_index"

    @property
    def is_full_numeric(self) -> bool:
        """Whether the value is a scalar, or a numeric array with all of its entries stored."""
        return bool(self.name and _NUMERIC.fullmatch(self.name))

    @property
    def is_matrix(self) -> bool:
        """Whether a numeric value is an array, and not a scalar."""
        return self.name.endswith("matrix")

    @property
    def is_complex(self) -> bool:
        """Whether each number has a real and an imaginary part."""
        return "complex" in self.name

    @property
    def is_logical(self) -> bool:
        """Whether each number is true or false."""
        return "bool" in self.name


REAL_MATRIX = OctaveType("matrix")
