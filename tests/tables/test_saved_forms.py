"""A generated table, saved in any supported form, reads back equal."""

import numpy as np
import pandas as pd
import pytest

from onestep import read_table
from onestep.tables import align, describe_table, table_bytes
from tests.tables.forms import (
    Form,
    differences,
    generated,
    random_form,
    saved,
    saved_typed,
    single_changes,
)

FRAME, KINDS = generated(np.random.default_rng(0))


def changed(form):
    return ",".join(f"{k}={v}" for k, v in vars(form).items() if v != getattr(Form, k)) or "clean"


@pytest.mark.parametrize("form", single_changes(), ids=changed)
def test_one_change_at_a_time(form):
    assert differences(read_table(saved(FRAME, KINDS, form)), FRAME, KINDS) == []


@pytest.mark.parametrize("seed", range(40))
def test_changes_together_and_then_written_again(seed):
    rng = np.random.default_rng(seed)
    frame, kinds = generated(rng)
    content = saved(frame, kinds, random_form(rng))
    table = read_table(content)
    assert differences(table, frame, kinds) == []
    suffix = [".csv", ".tsv", ".csv.gz", ".xlsx", ".parquet"][seed % 5]
    assert differences(read_table(table_bytes(table, suffix)), frame, kinds) == []
    pd.testing.assert_frame_equal(
        read_table(content, schema=describe_table(table)).data, table.data
    )


@pytest.mark.parametrize("seed", range(10))
def test_two_forms_of_one_table_line_up(seed):
    rng = np.random.default_rng(100 + seed)
    frame, kinds = generated(rng)
    reference = read_table(saved(frame, kinds, random_form(rng)))
    shuffled = frame[rng.permutation(list(frame))]
    aligned = align(reference, saved(shuffled, kinds, random_form(rng)))
    pd.testing.assert_frame_equal(aligned.table.data, reference.data)


@pytest.mark.parametrize("suffix", [".parquet", ".dta", ".sav", ".xpt"])
@pytest.mark.parametrize("seed", range(2))
def test_formats_with_types_of_their_own(suffix, seed, tmp_path):
    frame, kinds = generated(np.random.default_rng(seed))
    path, names = saved_typed(frame, suffix, tmp_path)
    renamed = dict(zip(names, kinds.values(), strict=True))
    assert differences(read_table(path), frame.set_axis(names, axis=1), renamed) == []


def test_the_comparison_notices_a_misreading():
    other = FRAME.assign(postcode=FRAME["postcode"].str.lstrip("0"))
    assert len(differences(read_table(saved(other, KINDS, Form())), FRAME, KINDS)) == 1
