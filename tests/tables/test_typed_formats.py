"""Workbooks, Parquet, and the files of statistics packages."""

import datetime
import io
import tempfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from onestep import InputError, read_table
from onestep.tables import Source, list_sheets, read_declared, table_bytes
from tests.tables.forms import generated, saved_typed, workbook
from tests.tables.small_files import contents, notes, values

DATA = [["x", "y"], *([number, 2 * number] for number in range(5))]
SHEETS = workbook({"Read me": [["About this file"]], "2020": DATA, "2021": [["z"], [1]]})


def test_the_first_sheet_with_a_table_is_read_and_the_others_are_named():
    table = read_table(SHEETS)
    assert (table.dialect.sheet, table.schema.names) == ("2020", ["x", "y"])
    assert '"Read me", "2021"' in notes(table)
    assert list_sheets(Source(SHEETS)) == ("Read me", "2020", "2021")


@pytest.mark.parametrize("sheet", ["2021", 2021, "3", 3])
def test_a_sheet_is_chosen_by_name_or_position(sheet):
    assert read_table(SHEETS, sheet=sheet).schema.names == ["z"]


def test_an_unknown_sheet_lists_the_choices():
    with pytest.raises(InputError, match='"Read me", "2020", "2021"'):
        read_table(SHEETS, sheet="2022")


def test_cells_are_read_as_the_sheet_means_them():
    rows = [
        ["zip", "share", "sum", "mixed", "day"],
        [2116, 0.125, 0.1 + 0.7, 1.234, datetime.date(2020, 4, 3)],
        [10001, "50%", "#DIV/0!", "1.234,5", "13/04/2020"],
    ]
    table = read_table(workbook({"Data": rows}, {"A": "00000", "B": "0.0%"}))
    assert contents(table) == {
        "zip": ["02116", "10001"],
        "share": [0.125, 0.5],
        "sum": [0.8, None],
        "mixed": [1.234, 1234.5],
        "day": ["2020-04-03", "2020-04-13"],
    }
    assert "1 error cell" in notes(table)


def test_merged_cells_stand_for_each_of_their_rows():
    book = openpyxl.load_workbook(
        io.BytesIO(workbook({"A": [["x", "n"], ["a", 1], ["", 2], ["", 3]]}))
    )
    book.active.merge_cells("A2:A3")
    book.save(content := io.BytesIO())
    assert values(read_table(content)) == ["a", "a", None]


def test_formulas_without_results_are_refused():
    with pytest.raises(InputError, match="1 formula saved without a result"):
        read_table(workbook({"Data": [["x", "y"], [1, "=A2*2"]]}))


@pytest.mark.parametrize("package", ["dta", "sav"])
def test_value_labels_make_a_category_only_if_every_value_has_one(package, tmp_path):
    frame = pd.DataFrame({"answer": [2, 1, None], "age": [30, 99, 41]})
    labels = {"answer": {1: "never", 2: "always"}, "age": {99: "refused"}}
    getattr(pyreadstat, f"write_{package}")(frame, tmp_path / "f", variable_value_labels=labels)
    table = read_table(tmp_path / "f")
    assert contents(table) == {"answer": ["always", "never", None], "age": [30, 99, 41]}
    assert table.schema["answer"].levels == ("never", "always")
    assert '99 is "refused"' in notes(table)
    for levels, first in ((["1", "2"], "2"), (["never", "always"], "always")):
        schema = {"fields": [{"name": "answer", "constraints": {"enum": levels}}]}
        assert values(read_declared(tmp_path / "f", schema), "answer")[0] == first


def test_spss_missing_codes_and_stata_floats(tmp_path):
    frame = pd.DataFrame({"x": [0.1, -9]})
    pyreadstat.write_sav(frame, tmp_path / "f.sav", missing_ranges={"x": [-9]})
    frame.astype("float32").to_stata(tmp_path / "f.dta")
    assert contents(read_table(tmp_path / "f.sav")) == {"x": [0.1, None]}
    assert contents(read_table(tmp_path / "f.dta")) == {"x": [0.1, -9]}


def test_parquet_drops_its_index_and_names_what_it_cannot_hold():
    frame = pd.DataFrame({"x": pd.Categorical(["b", "a"], ["b", "a"]), "y": [[1], [2]]}, [7, 3])
    table = read_table(frame.set_axis(["p", "q"]).to_parquet())
    assert (contents(table), table.schema["x"].levels) == ({"x": ["b", "a"]}, ("b", "a"))
    assert '"y"' in notes(table)


@pytest.mark.parametrize("suffix", [".parquet", ".dta", ".sav", ".xlsx"])
def test_a_file_that_is_cut_short_is_refused(suffix, tmp_path):
    frame, _ = generated(np.random.default_rng(0))
    whole = SHEETS if suffix == ".xlsx" else saved_typed(frame, suffix, tmp_path)[0].read_bytes()
    with pytest.raises(InputError, match="cut short"):
        read_table(whole[: len(whole) * 2 // 3])


def test_bytes_are_read_and_written_without_a_temporary_file(tmp_path, monkeypatch):
    frame, _ = generated(np.random.default_rng(0))
    files = [
        saved_typed(frame, each, tmp_path)[0].read_bytes() for each in (".dta", ".sav", ".xpt")
    ]
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "no such folder"))
    for content in files:
        for suffix in (".xlsx", ".parquet", ".csv.gz"):
            assert len(read_table(table_bytes(read_table(content), suffix)).data) == len(frame)
