import pandas as pd
import pytest

from onestep import InputError, read_table
from onestep.tables import align
from tests.tables.forms import workbook
from tests.tables.small_files import contents, read_cells, text_file, values


@pytest.mark.parametrize("read_first", [False, True])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (["1", "2"], ["1.0", "2.0"]),
        (["TRUE", "FALSE"], ["true", "false"]),
        (["yes", "no"], ["1", "0"]),
        (["1", "0"], ["True", "False"]),
        (["02116", "10001"], ["2116.0", "10001.0"]),
        (["North", "South"], ["NORTH", "south"]),
        (["a", ""], ["a", "NaN"]),
        (["NA", "EU"], ["NA", "EU"]),
        (["$1,234.50", "$2.00"], ["1234.5", "2"]),
        (["13/01/2020", "02/03/2020"], ["2020-01-13", "2020-03-02"]),
    ],
)
def test_two_spellings_of_the_same_values(ours, theirs, read_first):
    reference, other = read_cells(*ours), text_file(x=theirs)
    aligned = align(reference, read_table(other) if read_first else other)
    pd.testing.assert_frame_equal(aligned.table.data, reference.data)


def test_columns_are_matched_by_name_and_the_rest_reported():
    reference = read_table(b"Age,petal length (cm),gone\n1,2,3\n")
    aligned = align(reference, b"new,petal.length..cm.,AGE\n7,8,9\n")
    assert contents(aligned.table) == {"Age": [9], "petal length (cm)": [8]}
    assert (aligned.missing, aligned.extra) == (("gone",), ("new",))


def test_blank_and_repeated_names_line_up_with_what_pandas_calls_them():
    aligned = align(read_table(b"a,a,\n1,2,3\n"), b"a,a.1,Unnamed: 2\n4,5,6\n")
    assert contents(aligned.table) == {"a": [4], "a_2": [5], "column_3": [6]}


def test_the_reference_settles_what_the_other_file_leaves_in_doubt():
    other = text_file(x=["03/04/2020"])
    assert values(align(read_cells("13/01/2020"), other).table) == ["2020-04-03"]
    assert values(align(read_cells("01/13/2020"), other).table) == ["2020-03-04"]
    assert values(align(read_cells("5"), text_file(x=["1,234"])).table) == [1234]


def test_real_differences_are_kept():
    field = align(read_cells("Aa", "AA"), text_file(x=["aa", "AA"])).table.schema["x"]
    assert field.levels == ("AA", "Aa", "aa")
    table = align(read_cells("1", "2"), text_file(x=["1.25", "900"])).table
    assert (values(table), table.schema["x"].kind) == ([1.25, 900], "number")


def test_a_workbook_percentage_meets_its_exported_text():
    sheet, text = workbook({"Data": [["x"], [0.071]]}, {"A": "0.0%"}), text_file(x=["7.1%"])
    assert values(align(read_table(sheet), text).table) == [0.071]
    assert values(align(read_table(text), sheet).table) == [7.1]


def test_a_column_of_another_type_is_refused():
    with pytest.raises(InputError, match='"20 to 29"'):
        align(read_cells("25"), text_file(x=["20 to 29"]))
