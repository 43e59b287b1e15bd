"""Lists of numbers as MATLAB users write them: 0:5:30, [0 10 20] or 0,15,30."""

import math
import re

MAX_LENGTH = 1000


def parse_numbers(text: str) -> list[float]:
    """Return the numbers of a list whose items are numbers or ranges; raise ValueError if none."""
    items = re.split(r"[,;\s]+", re.sub(r"\s*:\s*", ":", text).strip("[] "))
    values: list[float] = []
    try:
        for item in items:
            values += _expand(item, room=MAX_LENGTH - len(values))
    except (ValueError, ArithmeticError):
        raise ValueError(
            f"{text!r} is not 1 to {MAX_LENGTH} finite numbers, such as 15, 0,15,30 or 0:5:30"
        ) from None
    return values


def _expand(item: str, room: int) -> list[float]:
    """Return the numbers of first, first:last or first:step:last."""
    parts = [float(part) for part in item.split(":")]
    first = parts[0]
    step = parts[1] if len(parts) == 3 else 1
    count = math.floor((parts[-1] - first) / step + 1e-10) + 1  # rounding must not drop the last
    if len(parts) > 3 or not 0 < count <= room:
        raise ValueError(item)
    return [first + i * step for i in range(count)]


def whole_number(text: str) -> int:
    """Return the value of a whole number such as 1000 or 1e3."""
    value = float(text)
    if not value.is_integer():
        raise ValueError(text)
    return int(value)
