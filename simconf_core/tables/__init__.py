"""Read an analyst's file into a typed frame, and say what was done to it."""

from simconf_core.tables.reader import Table, read_batches, read_table

__all__ = ["Table", "read_batches", "read_table"]
