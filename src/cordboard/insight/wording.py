"""Numbers as a person reads them."""

from itertools import pairwise

_UNITS = (("d", 86_400), ("h", 3600), ("m", 60), ("s", 1))


def length(seconds: float) -> str:
    if seconds < 9.95:
        return f"{round(seconds, 1):g}s"
    for (unit, size), (next_unit, next_size) in pairwise(_UNITS):
        whole, rest = divmod(round(seconds / next_size), size // next_size)
        if whole and round(seconds) >= size:
            return f"{whole}{unit} {rest}{next_unit}" if rest else f"{whole}{unit}"
    return f"{round(seconds)}s"


def amount(value: float | None, unit: str) -> str:
    if value is None:
        return "–"
    if unit == "seconds":
        return length(value)
    if unit == "share":
        return f"{100 * value:.1f}".removesuffix(".0") + "%"
    return f"{value:,.1f}".removesuffix(".0")
