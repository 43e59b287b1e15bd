"""The four files of a figure: its picture as PNG and PDF, its means as CSV, and its sweep."""

import csv
import functools
import hashlib
import io
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from srmlib._support import guard
from srmlib._sweeps import storage
from srmlib._sweeps.result import Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".pdf", ".csv", ".nc")
DPI = 220
_TABLE_HASH = "srmlib table"  # a note in the PNG, by which we recognise an unedited CSV file


def check(stem: Path, with_data: bool = True, allow_checkpoint: bool = False) -> None:
    """Raise `WriteError` if a figure's files could not be written, before its computation."""
    guard.check(Path(f"{stem}.png"), _png_objection)
    guard.check(Path(f"{stem}.pdf"), _pdf_objection)
    if with_data:
        guard.check(Path(f"{stem}.csv"), _csv_objection)
        objection = storage.checkpoint_objection if allow_checkpoint else storage.sweep_objection
        guard.check(Path(f"{stem}.nc"), objection)


def write(stem: Path, figure: "Figure", data: Sweep | None) -> None:
    """Write the picture, and the data if there are any."""
    notes: dict[str, str | None] = {"Software": None}
    pictures = [
        guard.Output(Path(f"{stem}.png"), functools.partial(_png, figure, notes), _png_objection),
        guard.Output(Path(f"{stem}.pdf"), functools.partial(_pdf, figure), _pdf_objection),
    ]
    if data is None:
        guard.write(pictures)
        return
    content = _table(data)
    notes[_TABLE_HASH] = _hash(content)
    table = guard.Output(Path(f"{stem}.csv"), lambda to: to.write_bytes(content), _csv_objection)
    try:
        storage.write_with(data, Path(f"{stem}.nc"), [table, *pictures])
    except guard.WriteError:
        raise
    except Exception:  # a picture that cannot be drawn must not cost the data
        storage.write_with(data, Path(f"{stem}.nc"), [table])
        raise


def _png(figure: "Figure", notes: dict[str, str | None], path: Path) -> None:
    figure.savefig(path, dpi=DPI, metadata=notes)


def _pdf(figure: "Figure", path: Path) -> None:
    from matplotlib import rc_context

    with rc_context({"pdf.fonttype": 42}):  # IEEE does not accept Type 3 fonts
        figure.savefig(path, metadata={"CreationDate": None})


def _table(data: Sweep) -> bytes:
    """Return the CSV file: the swept values, then each curve's mean and half-width."""
    header = [data.x_name]
    columns = [data.x]
    for (name, mean), half_width in zip(data.mean.items(), data.half_width.values()):
        header += [f"{name} mean", f"{name} half-width"]
        columns += [mean, half_width]
    # A spreadsheet would run a cell that starts like a formula; the apostrophe keeps it text.
    header = [f"'{cell}" if re.match(r"\s*[=+@-]", cell) else cell for cell in header]
    quoting: Any = csv.QUOTE_ALL if "\r" in "".join(header) else csv.QUOTE_MINIMAL
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", quoting=quoting).writerow(header)
    for row in zip(*columns):
        text.write(",".join(f"{value:.8g}" for value in row) + "\n")
    return text.getvalue().encode(errors="replace")


def _hash(table: bytes) -> str:
    return hashlib.sha256(table.replace(b"\r\n", b"\n")).hexdigest()[:16]  # git may change them


def _png_notes(path: Path) -> dict[Any, Any]:
    from PIL import Image  # Matplotlib depends on Pillow

    try:
        with Image.open(path, formats=["PNG"]) as picture:
            return dict(picture.info)
    except OSError:
        return {}


def _png_objection(path: Path) -> str | None:
    """Ours has our resolution and no other notes. Matplotlib and editors add their own."""
    notes = _png_notes(path)
    if notes.keys() - {_TABLE_HASH} == {"dpi"} and round(notes["dpi"][0]) == DPI:
        return None
    return guard.NOT_OURS


def _pdf_objection(path: Path) -> str | None:
    """Ours comes from Matplotlib, has no date, and has no annotations appended."""
    content = path.read_bytes()
    from_matplotlib = b"/Producer (Matplotlib" in content
    if from_matplotlib and b"/CreationDate" not in content and content.count(b"%%EOF") == 1:
        return None
    return guard.NOT_OURS


def _csv_objection(path: Path) -> str | None:
    """Ours has the hash in the picture or the means of the sweep; failing a hash, our layout."""
    content = path.read_bytes()
    recorded = _png_notes(path.with_suffix(".png")).get(_TABLE_HASH)
    if _hash(content) == recorded:
        return None
    try:
        earlier = _table(storage.load_sweep(path.with_suffix(".nc")))
    except (ValueError, OSError):
        earlier = None
    if earlier and _hash(content) == _hash(earlier):
        return None
    return None if recorded is None and _has_our_layout(content) else guard.NOT_OURS


def _has_our_layout(content: bytes) -> bool:
    try:
        header, *rows = csv.reader(io.StringIO(content.decode(), newline=""))
        numbers = [[float(cell) for cell in row] for row in rows]
    except (ValueError, csv.Error):
        return False
    curves = [cell.removesuffix(" mean") for cell in header[1::2]]
    expected = [f"{name} {column}" for name in curves for column in ("mean", "half-width")]
    return bool(curves) and header[1:] == expected and {*map(len, numbers)} == {len(header)}
