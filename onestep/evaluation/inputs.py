"""Reading the tables of an audit, and saying where their columns differ."""

from dataclasses import dataclass, replace

from onestep.errors import InputError
from onestep.evaluation.findings import Evidence, Measure
from onestep.evaluation.samples import UNCOMPARED_KINDS
from onestep.evaluation.wording import counted, listed
from onestep.tables import Alignment, SchemaSource, Table, TableSource, align, as_table


@dataclass(frozen=True)
class Inputs:
    """The tables, spelled alike, with what was found in lining them up."""

    original: Table
    release: Table
    holdout: Table | None
    measures: list[Measure]
    notes: list[str]

    @property
    def tables(self) -> dict[str, Table]:
        """Those that were given, by the part that they play."""
        parts = {"original": self.original, "synthetic": self.release, "holdout": self.holdout}
        return {part: table for part, table in parts.items() if table is not None}


def read_inputs(
    original: TableSource,
    synthetic: TableSource,
    holdout: TableSource | None,
    schema: SchemaSource | None,
) -> Inputs:
    """Read the release and the hold-out the way the original was read."""
    original = _with_rows(as_table(original, schema), "original")
    release = align(original, synthetic)
    _with_rows(release.table, "release")
    compared = [f.name for f in original.schema if f.kind not in UNCOMPARED_KINDS]
    shared = [name for name in compared if name not in release.missing]
    if not compared:
        raise InputError(
            "The original holds only identifiers and free text, so there is nothing to compare. "
            "Give its columns their types in a schema."
        )
    if not shared:
        raise InputError(
            f"The release has none of the original's columns ({listed(compared)}). Check that "
            "these are the right files, and that their headings match."
        )
    if holdout is not None:
        aligned = align(original, holdout)
        if lacking := [name for name in shared if name in aligned.missing]:
            raise InputError(
                f"The hold-out lacks {listed(lacking)}. Give real rows that were not used to "
                "make the release, with the original's columns."
            )
        holdout = aligned.table
    inputs = Inputs(original, release.table, holdout, _differences(original, release), [])
    # The reader's own notes can quote a cell, so they stay out of anything that is stored.
    notes = [
        f"Reading {table.name} took {counted(len(table.notes), 'assumption')}. An assumption "
        "can quote a cell, so it is shown on screen only."
        for table in inputs.tables.values()
        if table.notes
    ]
    if aside := [name for name in original.schema.names if name not in compared]:
        notes.append(f"Identifiers and free text are checked only for reuse: {listed(aside, 20)}.")
    return replace(inputs, notes=notes)


def _with_rows(table: Table, part: str) -> Table:
    if len(table.data) < 2 and len(table.data.columns):
        raise InputError(f"The {part} has fewer than two rows. Check that it is the right file.")
    return table


def _differences(original: Table, release: Alignment) -> list[Measure]:
    measures = []
    if missing := release.missing:
        needed = any(original.schema[name].kind not in UNCOMPARED_KINDS for name in missing)
        statement = f"The release lacks {listed(missing, 20)}."
        statement += "" if needed else " Identifiers and free text are best left out."
        evidence = [Evidence(0.0 if needed else 1.0, 1.0)]
        measures.append(Measure("missing-columns", missing, statement, len(missing), 0, evidence))
    if extra := release.extra:
        statement = (
            f"Only the release has {listed(extra, 20)}, so there is nothing to compare with. "
            "Find out what is in there before publishing."
        )
        measures.append(Measure("extra-columns", extra, statement, len(extra), 0))
    return measures
