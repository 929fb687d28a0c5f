"""Numbers and lists as they read in a sentence."""

from collections.abc import Sequence


def percent(share: float) -> str:
    """A share, never rounded to nothing or to everything."""
    if 0 < share < 0.0005:
        return "under 0.1%"
    if 0.9995 < share < 1:
        return "over 99.9%"
    return f"{share:.1%}".replace(".0%", "%")


def about(share: float) -> str:
    """A share that is only an estimate."""
    return f"about {percent(share)}" if share >= 0.0005 else "almost none"


def figure(value: float) -> str:
    """Three significant digits, with an exponent only for the very large or small."""
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:.3g}"


def counted(count: int, noun: str) -> str:
    """A count with its noun: 1 row, 1,200 rows."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    """Names joined by commas and "and", cut short after ``most``."""
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
