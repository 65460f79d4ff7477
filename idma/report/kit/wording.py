"""Numbers and lists as a reader expects to see them."""

import math
from collections.abc import Sequence

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SMALLEST_P = 1e-16  # No normal approximation holds further out.


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}" + "s" * bool(amount != 1)


def listed(items: Sequence[str], most: int = 12, conjunction: str = "and") -> str:
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def number(value: float, digits: int = 3) -> str:
    """To so many significant digits, with a true minus sign."""
    if not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -5 < int(exponent) < 9:
        return f"{value:,.{max(digits - 1 - int(exponent), 0)}f}".replace("-", "−")
    return f"{mantissa}×10".replace("-", "−") + str(int(exponent)).translate(_SUPERSCRIPT)


def within(value: float, width: float, is_bound: bool = False) -> str:
    """To the decimals that give an interval's width two digits: more would be false precision."""
    if not (1e-6 < width < 1e9 and math.isfinite(value)):
        return number(value)
    decimals = max(1 - math.floor(math.log10(width)), 0)
    if is_bound and round(value, decimals) == 0:  # Which side of zero it lies on matters.
        return number(value, 1)
    return f"{value:z,.{decimals}f}".replace("-", "−")


def interval(lower: float, upper: float, width: float | None = None) -> str:
    if not math.isfinite(lower + upper):
        return "–"
    return " to ".join(within(bound, width or upper - lower, True) for bound in (lower, upper))


def with_interval(estimate: float, lower: float, upper: float, prefix: str = "") -> str:
    """'0.25 (0.10 to 0.40)'. In a sentence, `prefix` is '95% CI '."""
    if not math.isfinite(lower + upper):
        return number(estimate)
    return f"{within(estimate, upper - lower)} ({prefix}{interval(lower, upper)})"


def signed(value: float, width: float) -> str:
    size = within(value, width)
    return "+" * bool(value > 0 and size.strip("0.")) + size


def percent(share: float) -> str:
    """Never 0% or 100% for what is only close to it."""
    if not math.isfinite(share):
        return "–"
    if 0 < share < 0.005 or 0.995 <= share < 1:
        return "<1%" if share < 0.5 else ">99%"
    return f"{share:.0%}".replace("-", "−")


def capital(text: str) -> str:
    """For the start of a sentence. 'pTau' and 'cg01' keep their spelling."""
    first = text.split(" ")[0]
    return text[0].upper() + text[1:] if first.isalpha() and first.islower() else text


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def visit_name(visit: str) -> str:
    """'2' needs a word before it, while 'baseline' and 'year2' do not."""
    return visit if visit[:1].isalpha() else f"visit {visit}"


def p_value(value: float) -> str:
    if value < _SMALLEST_P:
        return "< 10⁻¹⁶"
    # 0.0496 must not be shown as 0.050, which would read as the other side of the line.
    digits = 4 if f"{value:.2g}" == "0.05" and value != 0.05 else 2
    return "1" if value == 1 else number(value, digits)


def p_equals(value: float, letter: str = "p") -> str:
    return f"{letter}\xa0{'' if value < _SMALLEST_P else '= '}{p_value(value)}".replace(" ", "\xa0")
