"""Read an analyst's file into a typed frame, and say what was done to it."""

from simconf_core.tables.reader import Table, read_alike, read_batches, read_table
from simconf_core.tables.typed_formats import NPY_MAGIC

__all__ = ["NPY_MAGIC", "Table", "read_alike", "read_batches", "read_table"]
