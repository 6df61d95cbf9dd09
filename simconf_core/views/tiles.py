"""The sentence, the readouts and the goals of Explore, as its component takes them."""

from collections.abc import Iterable
from itertools import zip_longest
from typing import Any

import numpy as np

from simconf_core.views.pictures.stops import per_stop


def sentence(each: Iterable[list[str]]) -> list[dict[str, Any]]:
    """From the parts of each stop's sentence. Every second part is a figure."""
    parts = zip_longest(*each, fillvalue="")
    return [{"texts": per_stop(texts), "certain": at % 2 == 1} for at, texts in enumerate(parts)]


def readout(
    title: str, testid: str, texts: Iterable[str], notes: str | list[str], certain: bool = False
) -> dict[str, Any]:
    """A column of the pinned table. The first is α, and the `certain` ones stand in the sentence.

    Each of the others is also a tile.
    """
    note = notes if isinstance(notes, str) else per_stop(notes)
    return {"title": title, "id": testid, "texts": list(texts), "notes": note, "certain": certain}


def goal(text: str, values: Iterable[float], at_least: bool) -> dict[str, Any]:
    finite = [float(value) if np.isfinite(value) else None for value in values]
    return {"text": text, "values": finite, "atLeast": at_least}


def size_goal(name: str, sizes: Iterable[float], rises: bool) -> dict[str, Any]:
    return goal(f"{name} at {'least' if rises else 'most'}", sizes, rises)
