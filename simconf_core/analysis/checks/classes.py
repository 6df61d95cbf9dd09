"""Classes that the model or the calibration does not know, and columns that look swapped."""

from collections.abc import Iterator, Sequence

import numpy as np

from simconf_core.errors import quoted
from simconf_core.guarantees.inputs import Sample
from simconf_core.planning import Role, Setup
from simconf_core.sets import LabelSets


def class_warnings(setup: Setup, evaluation: Sample) -> Iterator[str]:
    labels, sets, per_label = setup.labels, evaluation.sets, setup.groups.per_label
    if not (labels and isinstance(sets, LabelSets)):
        return

    def besides(codes: Sequence[int] | np.ndarray) -> str:
        return quoted(labels.values[at] for at in np.setdiff1d(range(len(labels)), codes))

    given = setup.supplied.labels if setup.supplied else getattr(setup.plan.model, "classes_", ())
    trained = setup.truths[setup.roles == Role.TRAIN]
    if unknown := besides(trained if len(trained) else list(map(labels.code, given))):
        source = "is not in the training rows" if len(trained) else "has no column of probabilities"
        effect = "A set holds it only when the set means 'any label'."
        if per_label:
            effect = "Every set holds it, to certify it."
        yield f"Class {unknown} {source}, so its probability is 0. {effect}"
    if not per_label and (absent := besides(setup.truths[setup.roles == Role.CALIBRATION])):
        yield (
            f"Class {absent} is not in the calibration rows. The guarantee holds on average over "
            "all rows, but says little about so rare a class."
        )
    if setup.supplied and len(sets) >= 100:
        right = np.mean(sets.table.argmin(axis=1) == evaluation.truth)
        if right < 0.8 / len(labels):
            yield (
                f"The likeliest class is the true one in only {right:.0%} of rows, which is worse "
                "than guessing. Check which column is read as which class."
            )
