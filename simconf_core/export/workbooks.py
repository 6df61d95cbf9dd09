"""Open and pack an xlsx workbook so that a failure leaves nothing behind."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from simconf_core.files.partials import partial_for

_OPTIONS = {
    "constant_memory": True,
    "default_date_format": "yyyy-mm-dd hh:mm:ss",
    "remove_timezone": True,
    "use_zip64": True,  # Or a sheet past 2 GB of XML fails, after all the work.
}


class _Outlet:
    """Stands for a file, which can be swapped for another."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file

    def __getattr__(self, name: str) -> object:
        return getattr(self.file, name)


@contextmanager
def new_sheet(file: IO[bytes], name: str) -> Iterator[Any]:
    """The only sheet of a workbook. Its rows wait in the temporary folder until the block ends."""
    temporary = Path(tempfile.gettempdir())
    try:
        with partial_for(temporary / "simconf-xlsx") as folder:
            folder.mkdir(mode=0o700)
            yield from _sheet(file, name, folder)
    except OSError as error:
        where = f"an xlsx file also needs room in {str(temporary)!r}"
        raise OSError(error.errno, f"{error.strerror or error} ({where})") from error


def _sheet(file: IO[bytes], name: str, folder: Path) -> Iterator[Any]:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    outlet = _Outlet(file)
    book = Workbook(outlet, _OPTIONS | {"tmpdir": str(folder)})
    sheet = book.add_worksheet(name)
    try:
        yield sheet
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None
    finally:
        # After a failure the library leaves its files open, and its zip writes when collected.
        outlet.file = io.BytesIO()
        for own in (sheet.row_data_fh, sheet.fh):
            with suppress(OSError):
                own.close()
