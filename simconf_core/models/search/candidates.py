"""The models that are worth trying on a table of this size."""

import math

from simconf_core.models.predictors.boosting import usual_rounds
from simconf_core.models.predictors.forests import MOST_ROWS_A_TREE, final_trees
from simconf_core.models.recipe import Recipe
from simconf_core.models.scorers.trained import QUANTILE_SCORES
from simconf_core.models.search.learner import FORESTS, Candidate, Learner

MOST_BOOSTED_CLASSES = 12  # Boosting grows a tree for each class in every round.
FEWEST_BOOSTED_CLASS_ROWS = 250  # With fewer, it takes most of the time and adds nothing.
MOST_LINEAR_WEIGHTS = 50_000
MOST_FOREST_BYTES = 1_500_000_000
MOST_KERNEL_ROWS, MOST_KERNEL_COLUMNS = 6000, 60
MOST_NETWORK_INPUTS_AND_OUTPUTS = 1000
FEWEST_LASSO_COLUMNS, MOST_LASSO_ROWS_A_COLUMN = 10, 50


def offered_scores(learner: Learner) -> tuple[str, ...]:
    return learner.scores if learner.plan.score == "auto" else (learner.plan.score,)


def named_recipes(learner: Learner) -> list[Recipe]:
    """All that is left to choose when the plan names its model."""
    model = learner.plan.model if isinstance(learner.plan.model, str) else "estimator"
    return [
        # No file holds an estimator, so its spread must come out the same when it is refitted.
        Recipe(model, score, leaf, rounded_errors=model == "estimator")
        for score in offered_scores(learner)
        for leaf in (_leaf_sizes(learner, score in QUANTILE_SCORES) if model in FORESTS else [None])
    ]


def point_candidates(learner: Learner) -> list[Candidate]:
    """Models of a number or of probabilities."""
    (rows, columns), classes = learner.rows.matrix.shape, len(learner.labels)
    effort, leaves = learner.plan.effort, _leaf_sizes(learner, quantiles=False)
    candidates = []
    if classes <= MOST_BOOSTED_CLASSES and (not classes or rows >= FEWEST_BOOSTED_CLASS_ROWS):
        usual = usual_rounds(classes)
        stages = [usual // 8, usual // 4, usual // 2, None]
        stages += [3 * usual] if effort == "thorough" else []
        candidates += [Candidate("boosting", rounds=rounds) for rounds in stages]
    if rows >= (100 if classes else 300) and columns + classes <= MOST_NETWORK_INPUTS_AND_OUTPUTS:
        candidates.append(Candidate("network"))
    if effort == "thorough":
        candidates += [Candidate("forest", leaf) for leaf in leaves]
    elif effort == "default":
        # One random forest is enough, with leaves of a few rows.
        small = [leaf for leaf in leaves if classes or leaf <= 5]
        candidates += [Candidate("forest", leaf) for leaf in small[-1:]]
    candidates += [
        Candidate("extra_trees", leaf) for leaf in leaves[: 2 if effort == "thorough" else 1]
    ]
    if not classes and 30 <= rows <= MOST_KERNEL_ROWS and columns <= MOST_KERNEL_COLUMNS:
        candidates.append(Candidate("kernel_ridge"))
    if max(classes, 1) * columns <= MOST_LINEAR_WEIGHTS:
        candidates.append(Candidate("linear"))
        # With many rows for each column, idle ones cost a linear model next to nothing.
        if columns >= max(FEWEST_LASSO_COLUMNS, rows / MOST_LASSO_ROWS_A_COLUMN):
            candidates.append(Candidate("lasso"))
    if learner.suits_log:
        candidates += [
            candidate._replace(log=True)
            for candidate in candidates
            if candidate.model not in FORESTS
        ]
    return candidates


def quantile_candidates(learner: Learner) -> list[Candidate]:
    if not set(QUANTILE_SCORES) & set(offered_scores(learner)):
        return []
    leaves, effort = _leaf_sizes(learner, quantiles=True), learner.plan.effort
    tried = {
        "forest": leaves[:2][-1:] if effort == "quick" else leaves,
        "extra_trees": leaves if effort == "thorough" else leaves[:1],
    }
    return [Candidate(model, leaf, quantiles=True) for model in tried for leaf in tried[model]]


def _leaf_sizes(learner: Learner, quantiles: bool) -> list[int]:
    rows, plan = len(learner.rows), learner.plan
    if quantiles:
        # Small leaves give quantiles that are far too close together.
        leaves = [2, 5, 15] if rows <= 2000 else [5, 20, 60]
    elif learner.classifies:
        # At worst each of a tree's nodes, about two a leaf, takes 8 bytes for every class.
        nodes = 2 * min(rows, MOST_ROWS_A_TREE) * final_trees(rows)
        least = math.ceil(8 * nodes * len(learner.labels) / MOST_FOREST_BYTES)
        leaves = [least, 5 * least] if "auto" in (plan.model, plan.score) else [least]
    else:
        leaves = [1, 5] if rows <= 2000 else [2, 20]
    return [leaf for leaf in leaves if leaf == leaves[0] or 4 * leaf <= rows]
