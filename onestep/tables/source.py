"""A file that has not been read yet."""

import io
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from onestep.errors import InputError
from onestep.tables.limits import MAX_BYTES, check_bytes

FileLike = str | os.PathLike[str] | bytes | IO[Any]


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

    @property
    def title(self) -> str:
        """What to call the file in messages."""
        path = self.file if isinstance(self.file, str | os.PathLike) else None
        own = path or getattr(self.file, "name", None)
        return self.name or (Path(own).name if isinstance(own, str | os.PathLike) else "The file")

    def read(self) -> bytes:
        """The file's bytes."""
        try:
            if isinstance(self.file, str | os.PathLike):
                path = Path(self.file).expanduser()
                check_bytes(path.stat().st_size, self.title)
                with path.open("rb") as file:
                    content = file.read() if path.is_file() else self._drain(file)
            elif isinstance(self.file, io.BytesIO | io.StringIO):
                content = self.file.getvalue()  # type: ignore[assignment]
            else:
                content = self.file if isinstance(self.file, bytes) else self.file.read()
        except OSError as fault:
            raise InputError(
                f"Cannot open {fault.filename or self.title}: {fault.strerror or fault}. "
                "Check the name and the permissions."
            ) from None
        except UnicodeError:
            raise InputError(f'{self.title} was opened as text. Open it with mode "rb".') from None
        check_bytes(len(content), self.title)
        return content.encode(errors="replace") if isinstance(content, str) else content

    def _drain(self, stream: IO[bytes]) -> bytes:
        """A pipe has no size to check beforehand."""
        held = io.BytesIO()
        while held.tell() <= MAX_BYTES and (block := stream.read(2**20)):
            held.write(block)
        return held.getvalue()
