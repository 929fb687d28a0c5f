import json
from pathlib import Path

import pandas as pd
import pytest

from onestep import InputError
from onestep.tables import Field, Schema, Spelling, load_schema, to_frictionless

VERSION_1 = Path(__file__).with_name("schema_v1.json")


def test_a_version_1_schema_opens_whole():
    euros = Spelling(2, suffix=" €", brackets=True, cell_format="#,##0.00", blank="NA")
    assert load_schema(VERSION_1) == Schema(
        (
            Field("id", "identifier", required=True),
            Field("age", "integer", 18, 90, required=True, decimals=0),
            Field(
                "pay",
                "number",
                -5.5,
                9000,
                decimals=2,
                decimal_mark=",",
                group_mark=".",
                missing=("", "NA"),
                spelling=euros,
            ),
            Field("zip", "category", levels=("02116", "10001")),
            Field("member", "boolean", levels=("no", "yes")),
            Field(
                "joined",
                "date",
                pd.Timestamp("2020-01-31"),
                pd.Timestamp("2021-02-01"),
                date_format="%d%b%Y",
                spelling=Spelling(unpadded="d", case="upper"),
            ),
            Field("comment", "text"),
        ),
        missing=("",),
        from_data=True,
    )


def test_a_schema_survives_being_written_and_read():
    schema = load_schema(VERSION_1)
    assert load_schema(json.dumps(to_frictionless(schema)).encode()) == schema


def test_deleting_the_line_of_the_mark_vouches_for_a_schema():
    lines = [line for line in VERSION_1.read_bytes().splitlines() if b"from_data" not in line]
    assert not load_schema(b"\n".join(lines)).from_data


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ({"name": None}, 'no "name"'),
        ({"type": "geopoint"}, "not one of"),
        ({"type": ["number"]}, "must be text"),
        ({"type": "number", "constraints": {"minimum": 2, "maximum": 1}}, "above the maximum"),
        ({"type": "number", "constraints": {"minimum": "inf"}}, "finite"),
        ({"type": "number", "decimalChar": ",", "groupChar": ","}, "differ"),
        ({"type": "date", "constraints": {"minimum": "soon"}}, "must be a date"),
        ({"type": "date", "format": "dd/mm/yyyy"}, "date pattern"),
        ({"type": "date", "format": "%Y-%m-%b"}, "date pattern"),
        ({"type": "date", "format": "%Y%"}, "date pattern"),
        ({"constraints": {"enum": "abc"}}, "must be a list"),
    ],
)
def test_a_faulty_field_is_refused(entry, said):
    with pytest.raises(InputError, match=said):
        load_schema({"fields": [{"name": "x"} | entry]})


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (b'{"fields": [}', "line 1, column 13"),
        (b"[]", '"fields"'),
        ({"fields": [{"name": "x"}] * 2}, "twice"),
        ({"format_version": 2, "fields": [{"name": "x"}]}, "Upgrade"),
        ("no such schema.json", "Cannot open"),
    ],
)
def test_a_faulty_document_is_refused(source, said):
    with pytest.raises(InputError, match=said):
        load_schema(source)
