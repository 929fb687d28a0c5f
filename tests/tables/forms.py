"""Generated tables, and the forms that people save them in. Nothing here uses onestep's writer."""

import csv
import gzip
import io
from dataclasses import dataclass

import openpyxl
import pandas as pd
import pyreadstat

WORDS = ["north", "Zürich", "São Paulo", "O'Neil", "a, b", 'the "best"', "x;y", "None", "<=50K"]
NAMES = ["petal length (cm)", "lambda", "größe", "Wage, net", "a;b", "class", "x", "50% rule"]
NUMBERS = {
    "plain": lambda text: text.replace(",", ""),
    "commas": lambda text: text,
    "decimal comma": lambda text: text.replace(",", "").replace(".", ","),
    "points": lambda text: text.translate(str.maketrans(",.", ".,")),
    "spaces": lambda text: text.translate(str.maketrans(",.", "\xa0,")),
    "apostrophes": lambda text: text.replace(",", "'"),
    "dollars": lambda text: f"(${text[1:]})" if text[0] == "-" else f"${text}",
    "euros": lambda text: text.translate(str.maketrans(",.", ".,")) + " €",
    "percent": lambda text: text.replace(",", "") + "%",
}
DATES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d/%m/%y"),
    *("%d %b %Y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%A, %d %B %Y"),
]
CLOCKS = [" %H:%M:%S", "T%H:%M:%S", "T%H:%M:%SZ", " %I:%M:%S %p"]
CHOICES = {
    "container": ["text", "text", "text", "gzip", "xlsx", "xlsx as text"],
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"],
    "separator": [",", ";", "\t", "|"],
    "ending": ["\n", "\r\n", "\r"],
    "numbers": list(NUMBERS),
    "dates": DATES,
    "clock": CLOCKS,
    "missing": ["", "NA", "N/A", "NULL", "NaN", ".", "-", "#N/A", "?"],
    "truths": [("false", "true"), ("FALSE", "TRUE"), ("No", "Yes")],
    **dict.fromkeys(["titles", "gaps", "spaces", "index", "quote_all"], (False, False, True)),
}


@dataclass(frozen=True)
class Form:
    container: str = "text"
    encoding: str = "utf-8"
    separator: str = ","
    ending: str = "\n"
    numbers: str = "plain"
    dates: str = DATES[0]
    clock: str = CLOCKS[0]
    missing: str = ""
    truths: tuple = ("false", "true")
    titles: bool = False
    gaps: bool = False
    spaces: bool = False
    index: bool = False
    quote_all: bool = False


def single_changes():
    """The clean form, changed in one way at a time."""
    forms = (Form(**{key: value}) for key, values in CHOICES.items() for value in values)
    return list(dict.fromkeys(forms))


def random_form(rng):
    return Form(**{key: values[rng.integers(len(values))] for key, values in CHOICES.items()})


def generated(rng, rows=60):
    """A table with a column of each kind, in a random order, and the kind of each."""
    names = rng.permutation(NAMES).tolist()
    days = pd.Timestamp("1995-01-01") + pd.to_timedelta(rng.integers(0, 9000, rows), "D")
    columns = {
        "id": ("identifier", [f"P{number:04d}" for number in rng.permutation(rows)]),
        "postcode": ("category", rng.choice(["02116", "10001", "00501"], rows)),
        "region": ("category", rng.choice(["NA", "EU", "APAC"], rows)),
        "comment": (
            "text",
            [f"visit {number} went well,\nor so we think" for number in range(rows)],
        ),
        names[0]: ("number", (rng.normal(size=rows) * 10.0 ** rng.integers(1, 7)).round(2)),
        names[1]: ("integer", rng.integers(-50, 10 ** rng.integers(2, 8), rows).astype(float)),
        names[2]: ("category", rng.choice(rng.choice(WORDS, 4, replace=False), rows)),
        names[3]: ("boolean", rng.random(rows) < 0.5),
        names[4]: ("date", days),
        names[5]: ("date", days + pd.to_timedelta(rng.integers(1, 86_400, rows), "s")),
    }
    order = rng.permutation(list(columns)).tolist()
    frame = pd.DataFrame({name: columns[name][1] for name in order})
    for name in (names[0], names[1], names[4]):
        frame[name] = frame[name].mask(rng.random(rows) < 0.1)
    return frame, {name: columns[name][0] for name in order}


def saved(frame, kinds, form):
    """The table as the bytes of a file."""
    native = form.container == "xlsx"
    columns = [[name, *_cells(frame[name], kinds[name], form, native)] for name in frame]
    if form.index:
        columns.insert(0, ["", *range(len(frame))])
    if form.gaps:
        columns.insert(3, [""] * (len(frame) + 1))
    rows = [list(row) for row in zip(*columns, strict=True)]
    if form.spaces:
        rows = [[f" {cell} " if isinstance(cell, str) else cell for cell in row] for row in rows]
    if form.gaps:
        rows = [*rows[:5], [""] * len(columns), *rows[5:], [], [""] * len(columns)]
    if form.titles:
        rows = [["Members, by region"], ["Exported:", "1 May 2020"], [], *rows]
    if form.container.startswith("xlsx"):
        return workbook({"Data": rows})
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if form.quote_all else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=form.separator, quoting=quoting).writerows(rows)
    content = text.getvalue().replace("\r\n", form.ending).encode(form.encoding)
    return gzip.compress(content) if form.container == "gzip" else content


def _cells(column, kind, form, native):
    def cell(value):
        if pd.isna(value):
            return form.missing
        if native:
            return value
        if kind in ("number", "integer"):
            return NUMBERS[form.numbers](f"{value:,.{2 * (kind == 'number')}f}")
        if kind == "date":
            return value.strftime(form.dates + form.clock * (value != value.normalize()))
        return form.truths[value] if kind == "boolean" else value

    return map(cell, column.tolist())


def workbook(sheets, formats=()):
    """An xlsx file from rows by sheet name. ``formats`` maps a column's letter to its format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
        for letter, code in dict(formats).items():
            for cell in sheet[letter][1:]:
                cell.number_format = code
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def saved_typed(frame, suffix, folder):
    """The table as a file with types of its own, and the names that it had to be given."""
    path = folder / f"table{suffix}"
    if suffix == ".parquet":
        frame.to_parquet(path)
        return path, list(frame)
    plain = frame.set_axis([f"v{position}" for position in range(frame.shape[1])], axis=1)
    for name in plain.select_dtypes(bool):
        plain[name] = plain[name].map({False: "no", True: "yes"})
    write = {".dta": "dta", ".sav": "sav", ".xpt": "xport"}[suffix]
    getattr(pyreadstat, f"write_{write}")(plain, path)
    return path, list(plain)


def differences(table, frame, kinds):
    """How a table that was read differs from the one that was saved."""
    if table.schema.names != list(frame) or len(table.data) != len(frame):
        return [f"read {len(table.data)} rows of {table.schema.names}"]
    found = []
    for field in table.schema:
        read, wanted = table.data[field.name], frame[field.name]
        read = read.cat.codes == 1 if field.kind == "boolean" else read
        same = (read.astype(object) == wanted.astype(object)) | (read.isna() & wanted.isna())
        if field.kind != kinds[field.name] or not same.all():
            found.append(f"{field.name} is {field.kind}: {read[~same].head(2).tolist()}")
    return found
