"""Find the target's own predictions in a table that has several yes-or-no labels to a row."""

import pandas as pd

from simconf_core.frames.columns import is_number
from simconf_core.predictions import names

_OUTPUT = names.PREDICTION | names.PROBABILITY | names.vocabulary("p score confidence conf")


def own_columns(rows: pd.DataFrame, target: str) -> list[str]:
    """The outputs whose names go with the target as another output's goes with another label.

    For `true_2` that is `prob_2`, if there is also a pair such as `true_0` and `prob_0`.
    """
    words = {name: frozenset(names.words(name)) for name in rows.columns}
    outputs = {n: own for n, own in words.items() if own & _OUTPUT and is_number(rows[n])}
    if not (alike := [n for n, own in outputs.items() if n != target and own & words[target]]):
        return []
    others = [name for name in words if name != target and name not in outputs]
    labels = [words[name] for name in others if rows[name].nunique() <= 2]
    spelt = set(outputs.values())

    def is_own(output: frozenset[str]) -> bool:
        # The words that all labels have, such as 'true', and all outputs, such as 'prob'.
        of_labels, of_outputs = words[target] - output, output - words[target]
        stems = [label - of_labels for label in labels if of_labels < label]
        # prob_deep_crack has the words of 'crack' too, but belongs to 'deep_crack'.
        if any(words[target] & output < stem <= output for stem in stems):
            return False
        return any(stem | of_outputs in spelt - {output} for stem in stems)

    return [name for name in alike if is_own(outputs[name])]


def is_of_the_label(column: str, target: str) -> bool:
    """Whether its name has no word, such as 'no' or a class, that could say something else."""
    return set(names.words(column)) <= _OUTPUT | names.MODEL | set(names.words(target))
