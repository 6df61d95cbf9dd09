"""A file that a visitor gave, kept so that it can be read again with other options."""

import hashlib
import io
import zipfile
from dataclasses import dataclass, field
from typing import Any

from simconf_core.analysis import Analysis, state_of
from simconf_core.errors import InputError
from simconf_core.tables import NPY_MAGIC, Table, read_alike, read_table
from simconf_core.tables.reading import Reading


@dataclass(eq=False)
class Upload:
    """An example or a saved analysis has a table, but no content to read again."""

    name: str
    # The same for the same data, however it is read. Attempts are counted under it.
    key: str
    table: Table | None = None
    content: bytes | None = None
    labels: bytes | None = None
    options: dict[str, Any] = field(default_factory=dict)
    sheets: tuple[str, ...] = ()
    error: str | None = None
    # For new rows, how the analysed table was read.
    like: Reading | None = None

    @property
    def is_array(self) -> bool:
        return bool(self.content and self.content.startswith(NPY_MAGIC))

    def read(self, options: dict[str, Any]) -> None:
        content = self.content or b""
        self.options, self.table, self.error = options, None, None
        self.key = f"{hashlib.sha256(content).hexdigest()} {options.get('sheet', '')}"
        try:
            labels = io.BytesIO(self.labels) if self.labels else None
            if self.like:
                self.table = read_alike(io.BytesIO(content), self.like, **options)
            else:
                self.table = read_table(io.BytesIO(content), labels=labels, **options)
            self.sheets = self.table.sheets
        except InputError as error:
            self.error = str(error)


def read_upload(name: str, content: bytes, options: dict[str, Any] | None = None) -> Upload:
    upload = Upload(name, "", content=content)
    upload.read(options or {})
    return upload


def read_new_rows(name: str, content: bytes, analysis: Analysis) -> Upload:
    upload = Upload(name, "", content=content, like=state_of(analysis).schema.reading)
    upload.read({})
    return upload


def is_saved_analysis(name: str, content: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return name.endswith(".simconf") or "analysis.json" in archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return name.endswith(".simconf")
