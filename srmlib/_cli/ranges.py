"""Lists of numbers as MATLAB users write them: 0:5:30, [0 10 20] or 0,15,30."""

import math
import re

MAX_LENGTH = 1000  # a longer list is probably a typing error
RANGE_TOL = 1e-10  # of a step, so that rounding does not drop the last number of 0:0.1:0.3


def parse_numbers(text: str) -> list[float]:
    """Return the numbers of a list whose items are numbers or ranges; raise ValueError if none."""
    # Remove the spaces around colons and the outer brackets. Then commas, semicolons and spaces
    # separate the items.
    compact = re.sub(r"\s*:\s*", ":", text).strip("[] ")
    items = re.split(r"[,;\s]+", compact)

    values: list[float] = []
    try:
        for item in items:
            values += _expand(item, max_count=MAX_LENGTH - len(values))
    except (ValueError, ArithmeticError):
        raise ValueError(
            f"{text!r} is not a list of 1 to {MAX_LENGTH} finite numbers, such as 15, 0,15,30 or "
            "0:5:30"
        ) from None
    return values


def _expand(item: str, max_count: int) -> list[float]:
    """Return the numbers of first, first:last or first:step:last."""
    parts = [float(part) for part in item.split(":")]
    if len(parts) > 3:
        raise ValueError(item)
    first = parts[0]
    last = parts[-1]
    step = parts[1] if len(parts) == 3 else 1
    count = math.floor((last - first) / step + RANGE_TOL) + 1
    if not 0 < count <= max_count:
        raise ValueError(item)
    return [first + i * step for i in range(count)]


def whole_number(text: str) -> int:
    """Return the value of a whole number such as 1000 or 1e3."""
    value = float(text)
    if not value.is_integer():
        raise ValueError(text)
    return int(value)
