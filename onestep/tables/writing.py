"""Writing tables."""

from onestep.errors import InputError
from onestep.tables.table import Table


def output_suffix(name: object) -> str:
    """The format that a file name asks for."""
    if not str(name).endswith(".csv"):
        raise InputError("Name a .csv file.")
    return ".csv"


def table_bytes(table: Table, suffix: str) -> bytes:
    """The table as a file."""
    output_suffix(suffix)
    return table.data.to_csv(index=False, float_format="%.12g").encode()
