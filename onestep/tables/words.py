"""Tidying and matching users' text, and quoting it in messages."""

import re
import unicodedata
from collections.abc import Sequence

SPACES = "\0 \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"
_NO_BREAK = str.maketrans("\u00a0\u2007\u202f", "   ")


def tidy(text: str) -> str:
    """Text without stray or no-break spaces, and with accents in their one-character form."""
    text = text.strip(SPACES)
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_NO_BREAK))


def tidy_all(texts: Sequence[str]) -> list[str]:
    """``tidy`` for many texts."""
    plain = "".join(texts).isascii()
    return [text.strip(SPACES) for text in texts] if plain else list(map(tidy, texts))


def fold(text: str) -> str:
    """What is left of text when case and runs of spaces do not count."""
    return " ".join(tidy(text).casefold().split())


def all_fit(pattern: str, texts: Sequence[str]) -> bool:
    """Whether every text fits a regular expression, found in one call."""
    return bool(re.fullmatch(f"(?:(?:{pattern})\0)*+", "\0".join([*texts, ""])))


def word_set(words: str) -> frozenset[str]:
    """The words of a list that is written with spaces between them."""
    return frozenset(words.split())


def match_names(wanted: Sequence[str], found: Sequence[str]) -> dict[str, str]:
    """For each wanted name, the found name that means the same, if there is exactly one.

    Exact matches come first, then those that differ in case, then in punctuation, which R and
    Stata rewrite: ``petal length (cm)`` becomes ``petal.length..cm.``.
    """
    matches: dict[str, str] = {}
    for key in (str, fold, lambda name: re.sub(r"[\W_]+", "", fold(name))):
        taken = set(matches.values())
        free: dict[str, list[str]] = {}
        for name in found:
            if name not in taken:
                free.setdefault(key(name), []).append(name)
        for name in wanted:
            if name not in matches and key(name) and len(free.get(key(name), ())) == 1:
                matches[name] = free.pop(key(name))[0]
    return matches


def unique_names(headers: Sequence[str]) -> list[str]:
    """A name for each column: ``column_3`` for a blank third header, ``x_2`` for a second x."""
    taken, names = set(headers), dict[str, None]()
    for position, header in enumerate(headers, 1):
        name = header
        if not header or header in names:
            stem, number = (header, 2) if header else ("column", position)
            while (name := f"{stem}_{number}") in taken:
                number += 1
            taken.add(name)
        names[name] = None
    return list(names)


def quoted(text: str) -> str:
    """Users' text for a one-line message: in quotes, cut short, without control characters."""
    shown = "".join(c if c.isprintable() else " " for c in text[:60])
    return f'"{shown}{"…" if len(text) > 60 else ""}"'


def listed(texts: Sequence[str], most: int = 5) -> str:
    """The first few texts, quoted, and a count of the rest."""
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(quoted(text) for text in texts[:most]) + rest


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 row", "2,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
