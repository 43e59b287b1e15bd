"""Octave's own formats, text and binary. They hold the same records, spelt in two ways."""

import math
import re
import struct
from typing import Any

import numpy as np

from srmlib._files.limits import Budget, FileError, Unread
from srmlib._files.values import Sparse, cell, dense, numbers, sequence, structs
from srmlib._support.checks import Array

RESAVE = "in Octave, load it and save just the channels: save -v7 channels.mat h G"
_NUMERIC = re.compile(r"(?:null_|float |complex |bool ?|u?int\d+ )*(?:scalar|matrix|)")


class _Reader:
    """Walks through the records. A subclass says how names, sizes and numbers are spelt."""

    def __init__(self, raw: bytes, start: int) -> None:
        self.raw, self.at, self.budget = raw, start, Budget()

    def variables(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        while self.more():
            name, found[name] = self.record(0)  # as in Octave, the last of one name counts
        return found

    def record(self, depth: int) -> tuple[str, Any]:
        self.budget.charge(items=1, depth=depth)
        name, kind = self.heading()
        return name, self.value(kind.removeprefix("global "), depth + 1)

    def value(self, kind: str, depth: int) -> Any:
        if kind == "cell":
            shape = self.shape()
            self.budget.charge(items=math.prod(shape) // 2)
            return cell([self.record(depth)[1] for _ in range(math.prod(shape))], shape)
        if kind in ("struct", "scalar struct"):
            shape, count = self.struct_size(kind)
            fields = dict(self.record(depth) for _ in range(count))
            return structs(fields, shape) if kind == "struct" else fields
        if kind == "lazy_index":  # what `find` returns
            return self.record(depth)[1]
        if kind.endswith("string"):
            return self.string()
        if kind in ("range", "double_range"):
            return sequence(self.limits(), self.budget)
        if kind.startswith("sparse "):
            return dense(self.sparse(kind), self.budget)
        if kind == "permutation matrix":
            places, by_column = self.permutation()
            steps = np.arange(size := len(places))
            rows, columns = (places, steps) if by_column else (steps, places)
            return dense((np.ones(size), rows, columns, (size, size)), self.budget)
        if kind.endswith("diagonal matrix"):
            shape = self.rows_and_columns()
            values = self.numbers(min(shape), kind)
            steps = np.arange(len(values))
            return dense((values, steps, steps, shape), self.budget)
        if kind and _NUMERIC.fullmatch(kind):
            return self.matrix(kind) if kind.endswith("matrix") else self.numbers(1, kind)[:, None]
        return self.other(kind, depth)

    def matrix(self, kind: str) -> Array:
        shape = self.shape()
        return self.numbers(math.prod(shape), kind).reshape(shape, order="F")

    def take(self, size: int) -> bytes:
        if not 0 <= size <= len(self.raw) - self.at:
            raise EOFError
        self.at += size
        return self.raw[self.at - size : self.at]

    def other(self, kind: str, depth: int) -> Any:
        raise FileError(f"holds an Octave {kind:.40}, past which we cannot read; {RESAVE}")

    # What a subclass must give:
    more: Any
    heading: Any
    shape: Any
    struct_size: Any
    rows_and_columns: Any
    numbers: Any
    string: Any
    limits: Any
    sparse: Any
    permutation: Any


def _rows_of_text(letters: bytes, shape: tuple[int, ...]) -> str:
    rows: Any = np.frombuffer(letters, "u1").reshape(shape[0], -1, order="F") if letters else []
    return "\n".join(row.tobytes().decode(errors="replace") for row in rows)


class Text(_Reader):
    """What a plain `save` writes: lines such as "# rows: 2", and numbers between them."""

    START = re.compile(rb"\s*(?:[#%].*\s+){0,20}?[#%] name: .*\s+[#%] type: ")
    _KEY = re.compile(rb"\s*[#%] (\w+): ?(.*)\n")
    _COMMENTS = re.compile(rb"(?:\s*[#%](?! name: ).*\n)*+\s*")
    _NUMBERS = re.compile(rb"[^#%]*")
    _PAIRS = re.compile(rb"(?:\s*+(?:\d+ \d+ )?\([^\s(),]++,[^\s(),]++\))*+\s*")

    def _key(self, name: str, needed: bool = True) -> Any:
        found = self._KEY.match(self.raw, self.at)
        if found and found[1].decode() == name:
            self.at = found.end()
            return found[2].decode(errors="replace").strip()
        if needed:
            raise self._damaged(f'"# {name}:" is missing')
        return None

    def _damaged(self, why: str) -> FileError:
        line = self.raw.count(b"\n", 0, self.at) + 1
        return FileError(f"is Octave's text, but cut short or damaged: at line {line}, {why}")

    def _count(self, name: str) -> int:
        if not (text := self._key(name)).isdigit():
            raise self._damaged(f"{name} is no count")
        return int(text)

    def _span(self, pattern: re.Pattern[bytes]) -> bytes:
        found = pattern.match(self.raw, self.at)
        return self.take(found.end() - self.at if found else 0)

    def more(self) -> bool:
        self._span(self._COMMENTS)
        return self.at < len(self.raw)

    def heading(self) -> tuple[str, str]:
        return self._key("name"), self._key("type")

    def rows_and_columns(self) -> tuple[int, ...]:
        return self._count("rows"), self._count("columns")

    def shape(self) -> tuple[int, ...]:
        if (rank := self._key("ndims", needed=False)) is None:
            return self.rows_and_columns()
        sizes = self._span(re.compile(rb".*\n")).split()
        if len(sizes) != int(rank) or len(sizes) < 2 or not all(map(bytes.isdigit, sizes)):
            raise self._damaged(f"{rank} sizes are missing")
        return tuple(map(int, sizes))

    def struct_size(self, kind: str) -> tuple[tuple[int, ...], int]:
        return self.shape(), self._count("length")

    def numbers(self, count: int, kind: str, each: int = 1) -> Array:
        """Return `count` items of `each` real numbers, where a complex last one counts twice."""
        start, text, width = self.at, self._span(self._NUMBERS), each + ("complex" in kind)
        end, self.at = self.at, start
        if "complex" in kind:
            if not self._PAIRS.fullmatch(text):
                raise self._damaged("the numbers are not pairs such as (1,2)")
            text = text.translate(bytes.maketrans(b"(,)", b"   "))
        words = text.replace(b"NA", b"NaN").split()
        if b"_" in text or len(words) != count * width:
            raise self._damaged(f"{count} numbers should follow")
        if end == len(self.raw) and text[-1:].strip() and "complex" not in kind:
            raise self._damaged("the last number has no line end")
        self.budget.charge(8 * len(words))
        self.at, values = end, np.array(words, float).reshape(-1, width)
        if "complex" in kind:
            last = np.ascontiguousarray(values[:, -2:]).view(complex)
            values = np.hstack([values[:, :-2], last])
        return values[:, 0] if each == 1 else values

    def matrix(self, kind: str) -> Array:
        key = self._KEY.match(self.raw, self.at)
        if key and key[1] == b"ndims":
            return super().matrix(kind)
        if key and key[1] == b"rows":
            shape = self.rows_and_columns()
            return self.numbers(math.prod(shape), kind).reshape(shape)
        start = self.at  # no sizes, as in a file that was written by hand
        lines = [line.split() for line in self._span(self._NUMBERS).splitlines() if line.strip()]
        if len({len(line) for line in lines}) != 1:
            raise self._damaged("the sizes are missing")
        self.at = start
        return self.numbers(len(lines) * len(lines[0]), kind).reshape(len(lines), -1)

    def string(self) -> str:
        if (rows := self._key("elements", needed=False)) is None:
            return _rows_of_text(self.take(math.prod(shape := self.shape())), shape)
        lines = [self.take(self._count("length")) for _ in range(int(rows))]
        return b"\n".join(lines).decode(errors="replace")

    def limits(self) -> Array:
        self._span(re.compile(rb"\s*[#%] base, limit, increment.*\n"))
        return self.numbers(3, "")

    def sparse(self, kind: str) -> Sparse:
        count, shape = self._count("nnz"), self.rows_and_columns()
        rows, columns, values = self.numbers(count, kind, each=3).T
        return values, rows.real - 1, columns.real - 1, shape

    def permutation(self) -> tuple[Array, bool]:
        size, orient = self._count("size"), self._key("orient")
        return self.numbers(size, "") - 1, orient == "c"

    def other(self, kind: str, depth: int) -> Any:
        if kind == "class":
            self._key("classname")
        elif kind == "function handle":
            while any(self._key(key, False) for key in ("octaveroot", "path", "subtype")):
                pass
            if self._span(re.compile(rb".*\n")).strip() == b"@<anonymous>":
                self._span(re.compile(rb".*\n"))
        else:
            return super().other(kind, depth)
        for _ in range(int(self._key("length", needed=False) or 0)):  # the values that it holds
            self.record(depth)
        return Unread(f"Octave {kind}")


class Binary(_Reader):
    """What `save -binary` writes."""

    _STORED = ("u1", "u2", "u4", "i1", "i2", "i4", "f4", "f8", "u8", "i8")

    def __init__(self, raw: bytes) -> None:
        super().__init__(raw, len(b"Octave-1-L."))
        self._order = "<" if raw[9:10] == b"L" else ">"

    def _array(self, count: int, code: str) -> Array:
        dtype = np.dtype(self._order + code)
        self.budget.charge(8 * count)
        return np.frombuffer(self.take(count * dtype.itemsize), dtype)

    def _int(self) -> int:
        return int(struct.unpack(f"{self._order}i", self.take(4))[0])

    def more(self) -> bool:
        return self.at < len(self.raw)

    def heading(self) -> tuple[str, str]:
        name, _ = self.take(self._int()), self.take(self._int())
        if self.take(2)[1] != 255:
            raise FileError(f"is in the binary format of an early Octave; {RESAVE}")
        return name.decode(), self.take(self._int()).decode()

    def rows_and_columns(self) -> tuple[int, ...]:
        return tuple(self._array(2, "u4").tolist())

    def shape(self) -> tuple[int, ...]:
        return tuple(self._array(-self._int(), "u4").tolist())

    def struct_size(self, kind: str) -> tuple[tuple[int, ...], int]:
        return self.shape() if kind == "struct" else (1, 1), self._int()

    def numbers(self, count: int, kind: str) -> Array:
        if whole := re.match(r"(u?)int(\d+)", kind):
            code = f"{whole[1] or 'i'}{int(whole[2]) // 8}"
        else:
            code = "u1" if "bool" in kind else self._STORED[self.take(1)[0]]
        values = numbers(self._array(count * (1 + ("complex" in kind)), code)).copy()
        return values.view(complex) if "complex" in kind else values

    def string(self) -> str:
        return _rows_of_text(self.take(math.prod(shape := self.shape())), shape)

    def limits(self) -> Array:
        return self.numbers(3, "")

    def sparse(self, kind: str) -> Sparse:
        _, height, width, count = self._array(4, "u4").tolist()
        starts, rows = self._array(width + 1, "i4"), self._array(count, "i4")
        columns = np.searchsorted(starts, np.arange(count), "right") - 1
        return self.numbers(count, kind), rows, columns, (height, width)

    def permutation(self) -> tuple[Array, bool]:
        size, by_column = self._int(), self.take(1) != b"\0"
        return self._array(size, "i8"), by_column
