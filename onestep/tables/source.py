"""A file that has not been read yet."""

import io
import mmap
import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from onestep.errors import InputError
from onestep.tables.limits import MAX_BYTES, MAX_ROWS, check_bytes

FileLike = str | os.PathLike[str] | bytes | IO[Any]
Content = bytes | mmap.mmap
_MAPPED_ABOVE = 2**22


@dataclass(frozen=True)
class Source:
    """A path, bytes or an open file, with whatever the user has said about its layout.

    Everything that takes a table takes one of these. What is None is found from the file.
    """

    file: FileLike = field(repr=False)
    name: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = None

    def __post_init__(self) -> None:
        if self.header_row is not None and self.header_row not in range(MAX_ROWS):
            raise InputError("The header row is a row's number, from 1, or 0 if there is none.")

    @property
    def title(self) -> str:
        """What to call the file in messages."""
        path = self.file if isinstance(self.file, str | os.PathLike) else None
        own = path or getattr(self.file, "name", None)
        return self.name or (Path(own).name if isinstance(own, str | os.PathLike) else "the file")

    def read(self) -> bytes:
        """The file's bytes."""
        return self.view()[:]

    def view(self) -> Content:
        """The file's bytes, mapped and not copied if it is a large file on disk."""
        content: Content | str
        try:
            if isinstance(self.file, str | os.PathLike):
                content = self._from_path(Path(os.path.expanduser(self.file)))
            elif isinstance(self.file, io.BytesIO | io.StringIO):
                content = self.file.getvalue()
            elif isinstance(self.file, bytes):
                content = self.file
            elif hasattr(self.file, "read"):
                content = self.file.read()
            else:
                raise InputError(
                    f"A {type(self.file).__name__} is not a table. Give a path, an open file or "
                    "a DataFrame."
                )
        except OSError as fault:
            raise InputError(
                f"Cannot open {fault.filename or self.title}: {fault.strerror or fault}. "
                "Check the name and the permissions."
            ) from None
        except UnicodeError:
            raise InputError(f'{self.title} was opened as text. Open it with mode "rb".') from None
        check_bytes(len(content), self.title)
        return content.encode(errors="replace") if isinstance(content, str) else content

    def _from_path(self, path: Path) -> Content:
        size = path.stat().st_size
        check_bytes(size, self.title)
        with path.open("rb") as file:
            if size > _MAPPED_ABOVE:
                with suppress(OSError):
                    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            if size:
                return file.read()
            # A pipe has no size to check beforehand.
            held = io.BytesIO()
            while held.tell() <= MAX_BYTES and (block := file.read(2**20)):
                held.write(block)
            return held.getvalue()
