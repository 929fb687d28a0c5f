import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from onestep import InputError, read_table
from onestep.tables import limits
from tests.tables.forms import workbook
from tests.tables.small_files import read_cells

SHEET, TEXTS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"


def edited_workbook(**changes):
    """A small workbook with parts replaced or added, by functions of their present bytes."""
    content = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook({"Data": [["x", "y"], [1, 2]]}))) as source,
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        parts = {TEXTS: b"<sst/>"} | {name: source.read(name) for name in source.namelist()}
        for name, part in parts.items():
            change = changes.get({SHEET: "sheet", TEXTS: "texts"}.get(name), bytes)
            target.writestr(name, change(part))
    return content.getvalue()


def with_rows(rows):
    return lambda part: part.replace(b"</sheetData>", rows + b"</sheetData>")


def far_cell(place):
    return edited_workbook(sheet=with_rows(b"<row><c t='n' r='%s'><v>1</v></c></row>" % place))


@pytest.fixture
def small_ratio_floor(monkeypatch):
    monkeypatch.setattr(limits, "RATIO_APPLIES_ABOVE", 10**6)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (lambda: b"x\n" + b"1\n" * (limits.MAX_ROWS + 1), "limit of 5,000,000 rows"),
        (lambda: gzip.compress(b"x\n" * 10**6, 1) * 6, "limit of 5,000,000 rows"),
        (lambda: b"x," * limits.MAX_COLUMNS + b"x\n", "2,001 columns"),
        (lambda: b"x" * 2 * 10**7, "line longer than"),
        (lambda: far_cell(b"XFD1048576"), "row 1,048,576 and column 16,384"),
        (lambda: far_cell(b"Z1000000"), "99% empty"),
        (lambda: edited_workbook(sheet=lambda part: b"<!DOCTYPE a []>" + part), "entities"),
    ],
)
def test_past_a_limit(content, said):
    with pytest.raises(InputError, match=said):
        read_table(content())


@pytest.mark.parametrize(
    "content",
    [
        lambda: gzip.compress(b"x" * 10**7),
        lambda: edited_workbook(sheet=with_rows(b" " * 10**7)),
        lambda: edited_workbook(
            texts=lambda _: b"<sst><si><t>" + b"x" * 30_000 + b"</t></si></sst>",
            sheet=with_rows(b'<row><c t="s"><v>0</v></c></row>' * 500),
        ),
        lambda: (
            pd.DataFrame(np.zeros((10**6, 9), "int8"))
            .add_prefix("x")
            .to_parquet(compression="zstd", row_group_size=10**6)
        ),
    ],
)
def test_files_that_unpack_out_of_all_proportion(content, small_ratio_floor):
    with pytest.raises(InputError, match="200 times its size"):
        read_table(content())


def test_a_huge_file_is_refused_by_its_size_alone(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 4 GB"):
        read_table(tmp_path / "huge.csv")


def test_too_many_levels_for_a_declared_category():
    with pytest.raises(InputError, match="50,001 levels"):
        read_cells(*range(limits.MAX_LEVELS + 1), type="string", role="category")


def test_formatted_but_empty_cells_far_away_do_not_count():
    content = edited_workbook(sheet=with_rows(b'<row r="1048576"><c r="XFD1048576" s="0"/></row>'))
    assert read_table(content).data.shape == (1, 2)


def test_a_table_at_the_limit_of_columns_is_read():
    names = ",".join(f"x{number}" for number in range(limits.MAX_COLUMNS))
    content = f"{names}\n{'7,' * (limits.MAX_COLUMNS - 1)}7\n".encode()
    assert read_table(content).data.shape == (1, limits.MAX_COLUMNS)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
def test_a_bomb_is_refused_under_a_memory_cap(tmp_path):
    (tmp_path / "bomb.csv.gz").write_bytes(gzip.compress(b"x" * 10**7) * 300)
    command = 'ulimit -v 2000000; exec "$0" -m onestep schema bomb.csv.gz'
    done = subprocess.run(
        ["sh", "-c", command, sys.executable], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "200 times its size" in done.stderr
