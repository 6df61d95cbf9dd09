"""How large an input may be."""

from simconf_core.errors import InputError

MAX_FILE_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 250_000_000
# Workbooks, JSON and ARFF cost a Python object a cell.
MAX_SHEET_CELLS = 20_000_000
# The reader of R data spends some 400 bytes on each text.
MAX_R_TEXTS = 5_000_000
MAX_LINE_CHARACTERS = 4_000_000


def check(amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise InputError(
            f"The file is past the limit of {limit:,} {unit}. "
            "Save a smaller part of it as CSV or Parquet."
        )
