"""Read new rows as the analysed table was read. What that takes travels in its `attrs`."""

from collections.abc import Callable
from typing import Any, TypeVar

import pandas as pd

from simconf_core.errors import InputError
from simconf_core.tables.column_types import ORDER_FIX

READING_ATTRS = ("missing", "date_order")
T = TypeVar("T")


def read_alike(
    frame: pd.DataFrame, read: Callable[[dict[str, Any]], T], given: dict[str, Any]
) -> T:
    """With the frame's missing markers. Its order of dates settles only a file that cannot."""
    options = {"missing": frame.attrs["missing"]} if "missing" in frame.attrs else {}
    try:
        return read(options | given)
    except InputError as error:
        if ORDER_FIX not in str(error) or "date_order" not in frame.attrs:
            raise
        return read(options | {"date_order": frame.attrs["date_order"]} | given)
