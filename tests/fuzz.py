"""Round trips and damage for the parsers that we wrote. `python tests/fuzz.py text 600` runs one
for 600 s; the others are binary, v4, v5, table and index.

A round trip must give back what was written. Damaged input must be read or refused, quickly; and
if it was only cut short, whatever is read must be as it was written.
"""

import io
import itertools
import struct
import sys
import tempfile
import time
import traceback
from pathlib import Path

import numpy as np
import scipy.io

import srmlib as srm
from srmlib._files.selection import Selection

FILES = Path(__file__).parent / "files"
OWN_FAULTS = (AttributeError, MemoryError, NameError, RecursionError, TypeError)
JUNK = [
    b"-1",
    b"0",
    b"99999999999",
    b"\xff\xff\xff\x7f",
    b"\n",
    b"#",
    b"(",
    b",",
    b":",
    b"end",
    b"n",
    b"[",
]


def plain(value):
    """A value as nested lists of text, in which NaN equals NaN and a shape counts."""
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.shape if value.size else 0, [repr(complex(x) + 0) for x in value.flat]
    return value


def _array(rng, most_axes):
    shape = tuple(rng.integers(1, 4, rng.integers(2, most_axes + 1)))
    array = srm.crandn(rng, *shape) * 10.0 ** rng.integers(-30, 30)
    return array if rng.random() < 0.6 else array.real


def _value(rng, depth=0):
    match rng.integers(6 if depth < 3 else 3):
        case 3:
            return [_value(rng, depth + 1) for _ in range(rng.integers(1, 4))]
        case 4:
            return {name: _value(rng, depth + 1) for name in "abc"[: rng.integers(1, 4)]}
        case 5:
            return "".join(rng.choice(["# name: x", "\n", "1", " ", "é"], rng.integers(1, 5)))
    return _array(rng, 4)


def _octave(name, value, binary):
    """One record, as Octave writes it."""

    def ints(*numbers):
        return struct.pack(f"<{len(numbers)}i", *numbers)

    def sizes(*shape):
        if binary:
            return ints(-len(shape), *shape)
        return f"# ndims: {len(shape)}\n {' '.join(map(str, shape))}\n".encode()

    if isinstance(value, str):
        kind, raw = "string", value.encode()
        body = (
            (sizes(1, len(raw)) + raw)
            if binary
            else b"# elements: 1\n# length: %d\n%s\n" % (len(raw), raw)
        )
    elif isinstance(value, list):
        items = (_octave("<cell-element>", item, binary) for item in value)
        kind, body = "cell", sizes(1, len(value)) + b"".join(items)
    elif isinstance(value, dict):
        head = ints(len(value)) if binary else sizes(1, 1) + b"# length: %d\n" % len(value)
        kind, body = "scalar struct", head + b"".join(_octave(*p, binary) for p in value.items())
    else:
        kind = "complex " * np.iscomplexobj(value) + "matrix"
        form = " ({0.real!r},{0.imag!r})" if np.iscomplexobj(value) else " {0!r}"
        if binary:
            body = sizes(*value.shape) + b"\7" + value.tobytes("F")
        elif value.ndim == 2:
            rows = "".join("".join(map(form.format, row)) + "\n" for row in value.tolist())
            body = "# rows: {}\n# columns: {}\n{}".format(*value.shape, rows).encode()
        else:
            numbers = "".join(form.format(x) + "\n" for x in value.ravel("F").tolist())
            body = sizes(*value.shape) + numbers.encode()
    if binary:
        return (
            ints(len(name))
            + name.encode()
            + ints(0)
            + b"\0\xff"
            + ints(len(kind))
            + kind.encode()
            + body
        )
    return f"# name: {name}\n# type: {kind}\n".encode() + body + b"\n\n"


def _written(parser, rng):
    """Return some variables, and a file that holds them."""
    if parser == "table":
        A, (separator, end) = _array(rng, 2) + 0j, rng.choice([",\n", ";\n", "\t\r", " \n"])
        form = rng.choice(["{0.real:.17e}{0.imag:+.17e}i", "({0.real:.17e}{0.imag:+.17e}j)"])
        return {"a": A}, "".join(separator.join(map(form.format, row)) + end for row in A).encode()
    if parser in ("v4", "v5"):
        variables = {name: _array(rng, int(parser[1]) - 2) for name in "hGR"}
        scipy.io.savemat(file := io.BytesIO(), variables, format=parser[1])
        return variables, file.getvalue()
    variables = {name: _value(rng) for name in "hGR"}
    records = b"".join(_octave(*pair, parser == "binary") for pair in variables.items())
    return variables, (
        b"Octave-1-L\0" if parser == "binary" else b"# Created by Octave\n"
    ) + records


def _index(rng):
    """Return an array, an expression, and the part that it means."""
    X = rng.random(tuple(rng.integers(2, 6, rng.integers(2, 5))))
    texts, places = [], []
    for n in X.shape:
        a, b = sorted(rng.integers(1, n + 1, 2).tolist())
        forms = {
            ":": range(1, n + 1),
            f"{a}": [a],
            f"end-{n - b}": [b],
            f"[{b}, {a} end]": [b, a, n],
        }
        forms |= {
            f"{a}:2:end": range(a, n + 1, 2),
            f"{b} : -1 : {a}": range(b, a - 1, -1),
            "end": [n],
        }
        texts.append(text := list(forms)[rng.integers(len(forms))])
        places.append(np.array(forms[text]) - 1)
    return (
        {"X": X, "C": [{"X": X}]},
        f"{rng.choice(['', 'C{1}.'])}X({','.join(texts)})",
        X[np.ix_(*places)],
    )


def round_trip(parser, seed, folder):
    rng = np.random.default_rng(seed)
    if parser == "index":
        variables, expression, part = _index(rng)
        assert np.array_equal(Selection(variables, expression).pick().squeeze(), part.squeeze())
        return
    variables, content = _written(parser, rng)
    (folder / "a").write_bytes(content)
    assert plain(srm.read_channels(folder / "a")) == plain(variables), seed


def _mutate(content, rng):
    for _ in range(rng.integers(1, 4)):
        i = rng.integers(len(content) + 1)
        piece = [rng.bytes(1), JUNK[rng.integers(len(JUNK))], b"", content[i // 2 : i]][
            rng.integers(4)
        ]
        content = content[:i] + piece + content[i + rng.choice([0, 1, len(piece), 9]) :]
    return content


def damage(parser, seed, folder):
    """Try one damaged input. Return whether it was refused."""
    rng = np.random.default_rng([1, seed])
    try:
        if parser == "index":
            variables, expression, _ = _index(rng)
            Selection(variables, _mutate(expression.encode(), rng).decode("latin-1")).pick()
            return False
        variables, content = _written(parser, rng)
        if cut := parser != "table" and rng.random() < 0.3:  # a table has no sizes to check
            content = content[: rng.integers(60, max(len(content), 61))]
        else:
            real = parser in ("text", "binary") and rng.random() < 0.5
            content = _mutate((FILES / f"types-{parser}").read_bytes() if real else content, rng)
        (folder / "a").write_bytes(content)
        found = srm.read_channels(folder / "a")
    except ValueError as error:
        if isinstance(cause := error.__cause__, OWN_FAULTS):  # SciPy refuses in such ways too
            file = traceback.extract_tb(cause.__traceback__)[-1].filename
            assert "scipy" in file or file.startswith("_mio"), seed  # older ones omit the folder
        return True
    assert not cut or plain(found).items() <= plain(variables).items(), seed
    return False


if __name__ == "__main__":
    parser, end, slowest, refused = sys.argv[1], time.process_time() + float(sys.argv[2]), 0, 0
    with tempfile.TemporaryDirectory() as folder:
        for seed in itertools.count():
            if (start := time.process_time()) > end:
                break
            round_trip(parser, seed, Path(folder))
            refused += damage(parser, seed, Path(folder))
            slowest = max(slowest, time.process_time() - start)
    print(f"{parser}: {seed} of each, {refused} refused; slowest {slowest:.2f} s")
