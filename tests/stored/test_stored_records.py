"""Records as version 1 wrote them. Private tables have theirs in tests/synthesis/private."""

import json
from pathlib import Path

import pytest

from onestep import InputError, redraw
from onestep.assets import APP_FOLDER
from onestep.privacy.ledger import Ledger, read_record

COLUMN = ["--model", "normal", "--column", "body_mass_g"]
MADE_BY = {
    "table": ["--keep", "body_mass_g ~ sex"],
    "column": COLUMN,
    "private-column": [*COLUMN, "--epsilon", "1", "--bounds", "2000,7000"],
}


def stored(kind):
    path = Path(__file__).with_name(f"{kind}-v1.release.json")
    return read_record(path.read_bytes(), path.name)


def test_the_ledger_opens_every_kind():
    ledger = Ledger()
    for kind in MADE_BY:
        ledger = ledger.add(stored(kind), kind)
    assert len(ledger.entries) == 3
    assert ledger.total().epsilon == 1


@pytest.mark.parametrize("kind", MADE_BY)
def test_a_new_record_has_every_field_of_a_stored_one(kind, onestep_command, tmp_path):
    penguins = APP_FOLDER / "assets/penguins.csv"
    onestep_command("synth", penguins, "-o", tmp_path / "y.csv", *MADE_BY[kind])
    record = json.loads((tmp_path / "y.csv.release.json").read_bytes())
    assert stored(kind).keys() <= record.keys()


@pytest.mark.parametrize("kind", MADE_BY)
def test_a_record_without_a_summary_cannot_be_drawn_from(kind):
    with pytest.raises(InputError, match="no noisy summary"):
        redraw(stored(kind))
