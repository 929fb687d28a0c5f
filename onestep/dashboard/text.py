"""Keeping users' text as text where Streamlit expects Markdown."""

import re

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit finds emoji codes, icons, links and arrows after it has undone backslash escapes.
# An invisible word joiner inside such a pattern is what keeps it from matching.
_REWRITTEN = re.compile(r":(?=[\w+/-]+:|//|material)|www(?=\.)|@(?=\w)|<(?=-)|-(?=[->])|[<>~](?==)")


def literal(text: object) -> str:
    """Markdown that shows ``text`` as typed."""
    joined = _REWRITTEN.sub("\\g<0>\u2060", str(text).strip())
    return _PUNCTUATION.sub(r"\\\g<0>", joined).replace("\n", "  \n")
