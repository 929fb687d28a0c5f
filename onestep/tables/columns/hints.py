"""What a column's name suggests. A hint only ever decides between readings that the cells allow."""

import re

from onestep.tables.words import word_set

_IDENTIFIER = word_set(
    "id ids uid uuid guid identifier ssn nino nhs mrn iban serialno seqn caseid hhid pid "
    "userid personid patientid passengerid"
)
_CONTACT = word_set("phone telephone mobile email passport")
_PERSON = word_set("no nr participant patient respondent subject")
_NUMBERED = word_set(
    "account case claim customer employee invoice member order patient person policy record "
    "reference respondent row serial student subject ticket"
)
_NUMBERING = word_set("no nr num number key")
_CODE = word_set("zip zipcode postcode postal postalcode plz fips geoid code")
_DATE = word_set("date dates dob datum birthdate birthday fecha timestamp datetime")
_COUNTER = word_set("t x n k time day week month year age rank step period wave count size value")


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).replace("#", " no ")
    return re.findall(r"[^\W\d_]+", spaced.lower()) or [""]


def names_identifier(name: str, *, small_numbers: bool = False) -> bool:
    """As ``id``, ``PatientID`` and ``case no`` do. Small numbers under ``email`` are counts."""
    *before, last = _words(name)
    if before and last in _NUMBERING:
        return before[-1] in _NUMBERED | _IDENTIFIER | _CONTACT
    if last in _CONTACT:
        return not small_numbers
    return last in _IDENTIFIER or (before[0] == "id" if before else last in _PERSON)


def names_numbering(name: str) -> bool:
    """As ``staff no`` and ``badge number`` do, whatever it is that they number."""
    *before, last = _words(name)
    return bool(before) and last in _NUMBERING


def names_code(name: str) -> bool:
    """As ``zip`` and ``industry_code`` do."""
    return _words(name)[-1] in _CODE


def names_date(name: str) -> bool:
    """As ``dob`` and ``start_date`` do, and ``paid to date`` does not."""
    words = _words(name)
    return bool(_DATE.intersection(words)) and "to" not in words


def names_counter(name: str) -> bool:
    """Whether 1, 2, 3 and so on under this name would be a quantity and not a row number."""
    return bool(_COUNTER.intersection(_words(name)))
