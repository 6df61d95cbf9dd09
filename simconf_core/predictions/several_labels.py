"""Find the target's own predictions in a table with several yes-or-no labels in each row."""

import pandas as pd

from simconf_core.frames.columns import is_number
from simconf_core.predictions import names

_OUTPUT = names.PREDICTION | names.PROBABILITY | names.vocabulary("p score confidence conf")


def own_columns(rows: pd.DataFrame, target: str) -> list[str]:
    """The target's output columns, found by a naming pattern that another label shares.

    For `true_2` that is `prob_2`, if there is also a pair such as `true_0` and `prob_0`.
    """
    words = {name: frozenset(names.words(name)) for name in rows.columns}
    outputs = {n: own for n, own in words.items() if own & _OUTPUT and is_number(rows[n])}
    if not (alike := [n for n, own in outputs.items() if n != target and own & words[target]]):
        return []
    others = [name for name in words if name != target and name not in outputs]
    labels = [words[name] for name in others if rows[name].nunique() <= 2]
    output_names = set(outputs.values())

    def is_own(output: frozenset[str]) -> bool:
        # The words that all labels have, such as 'true', and all outputs, such as 'prob'.
        label_words, output_words = words[target] - output, output - words[target]
        stems = [label - label_words for label in labels if label_words < label]
        # prob_deep_crack has the words of 'crack' too, but belongs to 'deep_crack'.
        if any(words[target] & output < stem <= output for stem in stems):
            return False
        return any(stem | output_words in output_names - {output} for stem in stems)

    return [name for name in alike if is_own(outputs[name])]


def names_only_the_target(column: str, target: str) -> bool:
    """Whether the name adds only output words to the target's, and none like 'no' or a class."""
    return set(names.words(column)) <= _OUTPUT | names.MODEL | set(names.words(target))
