"""Putting results on disk: all of them whole or none, and never over an input."""

import os
import secrets
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from onestep.errors import InputError

PathName = str | os.PathLike[str]


def check_output(path: PathName, inputs: Iterable[PathName | None] = ()) -> None:
    """Refuse a place that cannot be written to, or that is one of the inputs under any name."""
    path = Path(path)
    try:
        if path.exists():
            if not path.is_file():
                raise InputError(f"{path} is a folder or a device. Name a file to write.")
            if any(each and Path(each).exists() and path.samefile(each) for each in inputs):
                raise InputError(f"{path} is an input, and would be lost. Choose another name.")
        if not path.parent.is_dir():
            raise InputError(f"The folder {path.parent} does not exist. Create it first.")
    except OSError as fault:
        raise _cannot_write(path, fault) from None
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"The folder {path.parent} is read-only. Choose another.")


def write_files(files: Mapping[Path, bytes], inputs: Iterable[PathName | None] = ()) -> None:
    """Write every file, or leave the disk as it was."""
    inputs = list(inputs)
    contents = {Path(path): content for path, content in files.items()}
    for path in contents:
        check_output(path, inputs)
    drafts = {path: _beside(path) for path in contents}
    earlier = {path: _beside(path) for path in contents if path.exists()}
    touched: list[Path] = []
    try:
        for path, content in contents.items():
            with drafts[path].open("xb") as file:
                if path in earlier:
                    drafts[path].chmod(path.stat().st_mode)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for path in contents:
            touched.append(path)
            if path in earlier:
                path.replace(earlier[path])
            drafts[path].replace(path)
    except BaseException as fault:
        for each in touched:
            with suppress(OSError):
                earlier[each].replace(each) if each in earlier else each.unlink()
        if isinstance(fault, OSError):
            raise _cannot_write(path, fault) from None
        raise
    else:
        for kept in earlier.values():
            kept.unlink()
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _beside(path: Path) -> Path:
    # In the same folder, because only there is a rename all or nothing.
    return path.with_name(f".onestep-{secrets.token_hex(8)}.part")


def _cannot_write(path: Path, fault: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {fault.strerror}. Nothing was changed.")
