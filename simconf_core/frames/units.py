"""Units: the patients, customers or machines that each give several rows."""

import re

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Ints
from simconf_core.errors import InputError
from simconf_core.frames.columns import where
from simconf_core.frames.labels import label_key

LONGEST_ID = 20
ID_WORDS = {
    "id",
    "uuid",
    "guid",
    "no",
    "nr",
    "nbr",
    "num",
    "number",
    "code",
    "key",
    "name",
    "identifier",
}


def unit_keys(column: pd.Series) -> np.ndarray:
    """A number for each row's unit that is the same in any file, and 0 where it is empty."""
    codes, distinct = pd.factorize(column)
    spelt = np.array([*map(label_key, distinct.tolist()), ""], dtype=object)
    return np.where(spelt == "", 0, _hashed(spelt))[codes]


def respelt_units(column: pd.Series, known: np.ndarray) -> dict[object, str]:
    """The IDs that are among the `known` keys once their Unicode form or zeros are changed.

    A file without rows knows its units by key alone, so each other spelling is tried.
    """
    ids = pd.Series(column.dropna().unique())
    ids = ids[~np.isin(unit_keys(ids), known)]
    texts = ids.map(label_key).astype("str")
    digits, foreign = texts[texts.str.fullmatch("[0-9]+")], texts[~texts.map(str.isascii)]
    spellings = [foreign.str.normalize(form) for form in ("NFC", "NFD", "NFKC")]
    spellings += [digits.str.lstrip("0").str.zfill(width) for width in range(1, LONGEST_ID + 1)]
    found: dict[object, str] = {}
    for spelt in spellings:
        hits = spelt[np.isin(_hashed(spelt.to_numpy(dtype=object)), known)]
        found = dict(zip(ids[hits.index], hits, strict=True)) | found
    return found


def _hashed(keys: np.ndarray) -> np.ndarray:
    return pd.util.hash_array(keys, categorize=False)


def check_filled(column: pd.Series, keys: np.ndarray, needed: Bools) -> None:
    if (empty := needed & (keys == 0)).any():
        raise InputError(
            f"Every row needs its unit, in {column.name!r}, but {where(column, empty)}. Fill such "
            "cells in, or remove those rows."
        )


def one_row_each(units: Ints, seed: int) -> Ints:
    """The position of one row of each unit, drawn at random."""
    shuffled = np.random.default_rng([seed, 3]).permutation(len(units))
    return np.sort(shuffled[np.unique(units[shuffled], return_index=True)[1]])


def equal_weights(units: np.ndarray) -> np.ndarray:
    """Each row's weight, such that each unit weighs 1."""
    _, codes, sizes = np.unique(units, return_inverse=True, return_counts=True)
    return 1 / sizes[codes]


def name_words(name: str) -> list[str]:
    """'PatientID' and 'patient_id' both give patient and id."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[a-z]{4})(?=id$)", " ", name)
    return re.findall(r"[^\W_]+", spaced.lower())


def unit_noun(name: str) -> str:
    """What to call one unit: 'subject' for the column 'subject#'."""
    words = [word for word in name_words(name) if word not in ID_WORDS]
    plain = len(words) == 1 and words[0].isalpha() and len(words[0]) > 2 and words != ["unique"]
    return words[0] if plain and not words[0].endswith(("s", "y", "x", "ch", "sh")) else "unit"
