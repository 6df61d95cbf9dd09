"""Choose the model, score and leaf size with the smallest sets, inside the training rows."""

import math
from dataclasses import replace

import numpy as np

from simconf_core.models.estimators import MOST_ROWS_A_TREE, final_trees
from simconf_core.models.learner import FORESTS, QUANTILE_SCORES, Learner
from simconf_core.models.scorer import Progress, Recipe, within
from simconf_core.planning.plan import MODELS
from simconf_core.sets import LabelSets

USUAL_ALPHAS = np.array([0.025, 0.05, 0.1, 0.15, 0.2])
MOST_BOOSTED_CLASSES = 12  # Boosting grows a tree for each class in every round.
MOST_LINEAR_WEIGHTS = 50_000
MOST_FOREST_BYTES = 1_500_000_000


def choose(learner: Learner, progress: Progress) -> tuple[Recipe, ...]:
    """Every recipe tried, the winner first. Counts bound the work, so a seed fixes the choice."""
    recipes = _candidates(learner)
    if len(recipes) == 1:
        return tuple(recipes)
    truth, tried = learner.truth[learner.checked], []
    for done, recipe in enumerate(recipes):
        step = within(progress, done / len(recipes), (done + 1) / len(recipes))
        sets = learner.trial_sets(recipe, step)
        thresholds = np.quantile(sets.scores(truth), 1 - USUAL_ALPHAS, method="higher")
        if isinstance(sets, LabelSets):
            # Labels that only other rows have would let those rows sway the choice.
            sets = replace(sets, table=sets.table[:, np.unique(learner.truth)], shares=None)
        size = float(sets.total_size(thresholds).mean() / len(sets))
        tried.append((size, _tie_break(learner, recipe), done))
    return tuple(replace(recipes[at], size=size) for size, _, at in sorted(tried))


def _tie_break(learner: Learner, recipe: Recipe) -> float:
    """On easy data every set is one label. The Brier score then finds the better model."""
    if not learner.classifies:
        return 0.0
    present, truth = np.unique(learner.truth, return_inverse=True)
    probabilities = learner.held_out(recipe)[:, present]
    of_truth = probabilities[np.arange(len(probabilities)), truth[learner.checked]]
    return float(((probabilities**2).sum(axis=1) - 2 * of_truth).mean())


def _candidates(learner: Learner) -> list[Recipe]:
    plan = learner.plan
    models = [plan.model] if isinstance(plan.model, str) else ["estimator"]
    if models == ["auto"]:
        models = [model for model in MODELS if _affordable(learner, model)]
    scores = learner.scores if plan.score == "auto" else (plan.score,)
    return [
        Recipe(model, score, leaf)
        for model in models
        for score in scores
        for leaf in _leaves(learner, model, score)
    ]


def _affordable(learner: Learner, model: str) -> bool:
    classes = len(np.unique(learner.truth)) if learner.classifies else 1
    if model == "boosting":
        return classes <= MOST_BOOSTED_CLASSES
    return model != "linear" or classes * learner.rows.matrix.shape[1] <= MOST_LINEAR_WEIGHTS


def _leaves(learner: Learner, model: str, score: str) -> list[int | None]:
    if model not in FORESTS:
        return [None]
    rows, plan = len(learner.rows), learner.plan
    if score in QUANTILE_SCORES:
        # Small leaves give quantiles that are far too close together.
        leaves = [2, 5, 15] if rows <= 2000 else [5, 20, 60]
        if plan.model == "auto" and plan.score == "auto" and model == "extra_trees":
            leaves = leaves[:1]
    elif learner.classifies:
        # Each of a tree's nodes, about two a leaf, holds 8 bytes for every class.
        nodes = 2 * min(rows, MOST_ROWS_A_TREE) * final_trees(rows)
        least = math.ceil(8 * nodes * len(np.unique(learner.truth)) / MOST_FOREST_BYTES)
        leaves = [least, 5 * least] if "auto" in (plan.model, plan.score) else [least]
    else:
        leaves = [1, 5] if rows <= 2000 else [2, 20]
    return [leaf for leaf in leaves if leaf == leaves[0] or 4 * leaf <= rows]
