"""The words of free text, in any script, and how such text differs from an ID."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api import types
from scipy.sparse import csr_array

from simconf_core.arrays import thinned
from simconf_core.frames.labels import MOST_CATEGORIES

_JUDGED_CELLS = 1000
_MOST_CHARACTERS = 20_000
# Thai, Lao, Burmese, Khmer, Japanese and Chinese put no space between words.
_UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\U00020000-\U0003ffff"
# A word between spaces, list separators or the Tibetan and Ethiopic word marks; or an emoji.
# Hyphens and dots part no words here, as IDs are made of them.
_EMOJI = "\u2600-\u27bf\U0001f300-\U0001faff"
_SPACED = f"[{_EMOJI}]|[^\\s,;|\u0f0b\u1361{_EMOJI}]+"
_RUNS = re.compile(f"([{_UNSPACED}]+)|([^{_UNSPACED}]+)")


def word_counts(column: pd.Series) -> tuple[list[str], csr_array]:
    """The column's words, and how often each row has each. Case and punctuation are ignored.

    A saved model knows its words as they are cut here, so this must never change.
    """
    texts = pa.array(_normalised(column), pa.large_string())
    # Python's \w lacks the vowel marks of Indian scripts. A symbol, such as an emoji, is a word.
    texts = pc.replace_substring_regex(texts, r"(\p{So})", r" \1 ")
    cut = pc.split_pattern_regex(texts, r"[^\p{L}\p{M}\p{N}\p{So}]+")
    pieces = cut.flatten().dictionary_encode()
    starts, codes = cut.offsets.to_numpy(), pieces.indices.to_numpy()
    shape = (len(column), len(pieces.dictionary))
    of_rows = csr_array((np.ones(len(codes)), codes, starts), shape)
    places: dict[str, int] = {}
    found, ends = [], [0]
    for piece in pieces.dictionary.to_pylist():
        found += [places.setdefault(word, len(places)) for word in _words(piece)]
        ends.append(len(found))
    of_pieces = csr_array(
        (np.ones(len(found)), np.array(found, int), ends), (shape[1], len(places))
    )
    return list(places), of_rows @ of_pieces


def _normalised(column: pd.Series) -> list[str]:
    """Not by Arrow, as only some of its versions join an accent to its letter."""
    texts = column.astype("str").fillna("").tolist()
    return [unicodedata.normalize("NFKC", text[:_MOST_CHARACTERS]) for text in texts]


def _words(piece: str) -> list[str]:
    """Where no spaces part the words, each character and each pair of them stands for one."""
    if piece.isascii():
        return [piece.lower()] if piece else []
    words = []
    for run, word in _RUNS.findall(piece.casefold()):
        words += [*run, *(run[at : at + 2] for at in range(len(run) - 1))] if run else [word]
    return words


def has_words(column: pd.Series, least: int = 2) -> bool:
    """Whether it is text, and most of its different values have at least so many words."""
    if not types.is_string_dtype(column) or (texts := _some_values(column)).empty:
        return False
    texts = pd.Series(_normalised(texts))
    # An unspaced word has about two characters.
    counts = texts.str.count(_SPACED) + texts.str.count(f"[{_UNSPACED}]") // 2
    return bool((counts >= least).mean() > 0.5)


def is_free_text(column: pd.Series) -> bool:
    """Like IDs, its cells may all differ. But they have several words, and many of those recur.

    A few texts do not count, as a model would keep them whole, like the values of a category.
    """
    if column.nunique() <= MOST_CATEGORIES or not has_words(column, least=3):
        return False
    cells_with = (word_counts(_some_values(column))[1] > 0).sum(axis=0)
    return bool(cells_with[cells_with > 1].sum() > 0.3 * cells_with.sum())


def _some_values(column: pd.Series) -> pd.Series:
    distinct = column.dropna().drop_duplicates()
    return distinct.iloc[thinned(np.arange(len(distinct)), _JUDGED_CELLS)]
