"""Flags of the commands that read a table. Their values go into a ``tables.Source``."""

from pathlib import Path
from typing import Annotated

from typer import Option

SchemaFile = Annotated[
    Path | None,
    Option("--schema", metavar="S.json", help="Column types, as a Frictionless Table Schema."),
]
Sheet = Annotated[
    str | None,
    Option("--sheet", metavar="NAME", help="The sheet of a workbook, by name or from 1."),
]
Encoding = Annotated[
    str | None,
    Option("--encoding", metavar="NAME", help="The encoding of a text file, such as cp1252."),
]
Separator = Annotated[
    str | None,
    Option("--separator", metavar="CHAR", help="What parts the fields: a character, tab or space."),
]
HeaderRow = Annotated[
    int | None,
    Option("--header-row", metavar="N", help="The row with the column names; 0 if there is none."),
]
