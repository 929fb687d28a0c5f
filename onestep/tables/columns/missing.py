"""The spellings of a missing value, and when each can be believed."""

import re
from collections.abc import Collection

from onestep.tables.columns.context import Context
from onestep.tables.words import word_set

FAULTS = word_set(
    "#DIV/0! #VALUE! #REF! #NAME? #NUM! #NULL! #SPILL! #CALC! #WERT! #ZAHL! "
    "inf -inf +inf Inf -Inf INF -INF Infinity -Infinity infinity -infinity"
)
"""What a failed calculation leaves. It is read as missing, and never written."""
_NEVER_LABELS = word_set(r"NULL NaN nan NaT <NA> #N/A #NA #NV \N (null) .") | {
    fault for fault in FAULTS if fault.startswith("#")
}
_SELDOM_LABELS = word_set("N/A n/a N.A. n.a. null ?")
_OFTEN_LABELS = word_set("NA na None - -- --- – — .. ... missing MISSING")
IN_TEXT = _NEVER_LABELS | _SELDOM_LABELS | _OFTEN_LABELS
_NO_ANSWERS = (
    "na,n/a,n.a.,n.a,nan,null,none,nil,missing,unknown,blank,(blank),n/d,n.d.,k.a.,refused,"
    "don't know,no answer,no data,not available,not applicable,not stated,not recorded,suppressed"
)
IN_VALUES = (
    IN_TEXT
    | FAULTS
    | {"*", "**", ":", "…", "-nan", "0000-00-00", "0000-00-00 00:00:00"}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}
    | {
        case(word)
        for word in _NO_ANSWERS.split(",")
        for case in (str.lower, str.upper, str.title, str.capitalize)
    }
)
"""Among numbers and dates, all of these are missing."""

_PLACE = re.compile(r"region|countr|continent|market|territor|area|zone|geo|nation|iso|code", re.I)
_CODE = re.compile(r"[A-Z]{2,5}")


def missing_labels(
    name: str, found: Collection[str], others: Collection[str], has_blanks: bool, context: Context
) -> set[str]:
    """Which of the spellings ``found`` in a column of text mean missing, beside ``others``."""

    def means_missing(spelling: str) -> bool:
        if spelling in _NEVER_LABELS or (spelling == "NA" and context.bare_na):
            return True
        if has_blanks or context.typed:
            # The column has another way to say missing, so this one says something else.
            return False
        if spelling in _SELDOM_LABELS:
            return True
        if spelling == "NA" and (_PLACE.search(name) or any(map(_CODE.fullmatch, others))):
            return False
        habit = any(spelling in (peer.missing or ()) for peer in context.others())
        return habit or (spelling == "NA" and context.common_na)

    return set(filter(means_missing, found))
