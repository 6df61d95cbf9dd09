"""Choose the model and score with the smallest sets, inside the training rows.

Under `auto`, every model first goes through a screening round on a part of the rows. Only those
that add to the best blend there, and the quantile forests that come close, go on to all the folds.
"""

from dataclasses import replace

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.models.predictors.blend import best_power, best_weights, errors_of, weighted_mean
from simconf_core.models.predictors.boosting import usual_rounds
from simconf_core.models.recipe import Part, Recipe
from simconf_core.models.scorers.trained import QUANTILE_SCORES
from simconf_core.models.search.candidates import (
    named_recipes,
    offered_scores,
    point_candidates,
    quantile_candidates,
)
from simconf_core.models.search.learner import FORESTS, Candidate, Learner
from simconf_core.models.search.validation import Validation
from simconf_core.progress import Progress, within

MARGIN = 0.01
MANY_ROWS = 10_000  # From here a forest takes longer than all the rest.
HOPELESS = 1.5  # If the quantile forests or the other models trail by this factor, they all stop.
STRONG_SHRINKAGE = 0.75
SCREENING_ROWS, SCREENING_TREES = 2000, 12


def choose(validation: Validation, progress: Progress) -> tuple[Recipe, ...]:
    """The finalists, the winner first. Counts bound the work, so a seed fixes the choice."""
    learner = validation.learner
    if learner.plan.model == "auto":
        points, forests = _screen(validation, within(progress, 0, 0.45))
        validation.run(points + forests, within(progress, 0.45, 0.9))
        recipes = _recipes(validation, points, forests)
    else:
        recipes = named_recipes(learner)
        if len(recipes) == 1:
            return tuple(recipes)
        candidates = [candidate for recipe in recipes for candidate in learner.candidates(recipe)]
        validation.run(candidates, within(progress, 0, 0.9))
    return _ranked(validation, recipes, within(progress, 0.9, 1))


def _ranked(
    validation: Validation, recipes: list[Recipe], progress: Progress
) -> tuple[Recipe, ...]:
    learner, ranks = validation.learner, []
    for done, recipe in enumerate(recipes):
        progress(done / len(recipes), "Comparing the sets")
        size = validation.size(recipe)
        # On easy data every set is one label. The Brier score then finds the better model.
        brier = validation.brier(recipe) if learner.classifies else 0.0
        penalised = _grown(size, _penalty(learner, recipe, recipes[0]))
        ranks.append(((brier, penalised) if learner.by_brier else (penalised, brier), done, size))
    ranked: dict[Recipe, Recipe] = {}
    for _, at, size in sorted(ranks):
        # Of recipes that differ only in their intervals' asymmetry, only the best is listed.
        ranked.setdefault(replace(recipes[at], share_below=0.5), replace(recipes[at], size=size))
    return tuple(ranked.values())


def _grown(size: float, factor: float) -> float:
    """Larger by the factor, also where it is negative, as the distance to a limit can be."""
    return size * factor if size >= 0 else size / factor


def _penalty(learner: Learner, recipe: Recipe, first: Recipe) -> float:
    """The factor on a recipe's set size. It is above 1 for one that must win by a margin."""
    if learner.plan.model != "auto":
        return 1.0
    candidates = learner.candidates(recipe)
    if learner.classifies:
        # Sizes are noisy, and in theory `lac` on the best probabilities gives the least.
        counts = [recipe.score != first.score, candidates != learner.candidates(first)]
        return 1 + 4 * MARGIN * sum(counts)
    asymmetry_margin = 0.0
    if recipe.share_below != 0.5:
        asymmetry_margin = max(2 * MARGIN, 1 / np.sqrt(len(learner.rows)))
    return 1 + asymmetry_margin + max(_required_margin(learner, c) for c in candidates)


def _required_margin(learner: Learner, candidate: Candidate) -> float:
    """By how much a model must be better, if it keeps training rows or is slow."""
    rows, columns = learner.rows.matrix.shape
    if candidate.model == "kernel_ridge":
        # Some of the rows that it is checked on have helped to set its length for each column.
        return MARGIN + columns / rows / 2
    slow = candidate.model in FORESTS and rows > MANY_ROWS
    return MARGIN if candidate.quantiles or slow else 0.0


def _screen(validation: Validation, progress: Progress) -> tuple[list[Candidate], list[Candidate]]:
    """The point models and the quantile forests that pass the screening round."""
    learner = validation.learner
    points, forests = point_candidates(learner), quantile_candidates(learner)
    if learner.plan.effort == "thorough":
        return points, forests
    screening = _screening_round(validation)
    # The random forest's quantiles say whether its mean is worth a try.
    screened = [c for c in points if c.model != "forest" or not forests]
    screening.run(screened + forests[:1], within(progress, 0, 0.8))
    # More rows may take more rounds of boosting, but hardly over twice as many.
    kept = [
        candidate
        for best in _blend_weights(screening, screened)
        for candidate in screened
        if candidate._replace(rounds=None) == best._replace(rounds=None)
        and _rounds(learner, candidate) <= 2.1 * _rounds(learner, best)
    ]
    row_ratio = len(learner.folds[-1][0]) / len(screening.folds[-1][0])
    if learner.classifies and row_ratio > 1:  # They gain most from more rows, and are quick.
        kept += [candidate for candidate in points if candidate.model == "extra_trees"]
    if forests:
        of_points = min(map(screening.size, _recipes(screening, screened, [])))
        sizes, gains = _screen_forests(
            screening, forests, of_points, row_ratio, within(progress, 0.8, 1)
        )
        forests = sorted(sizes, key=sizes.__getitem__)
        if forests and of_points > _grown(sizes[forests[0]], HOPELESS):
            kept = []
        kept += [candidate for candidate in points if gains and candidate.model == "forest"]
    points = [candidate for candidate in points if candidate in kept]
    return points, forests[: 1 if len(learner.rows) > MANY_ROWS else 2]


def _rounds(learner: Learner, candidate: Candidate) -> int:
    return candidate.rounds or usual_rounds(len(learner.labels))


def _screen_forests(
    screening: Validation,
    forests: list[Candidate],
    of_points: float,
    row_ratio: float,
    progress: Progress,
) -> tuple[dict[Candidate, float], bool]:
    """The sizes of those that come close, and whether forests gain much from more rows."""

    def size(candidate: Candidate) -> float:
        return min(map(screening.size, _recipes(screening, [], [candidate])))

    if size(forests[0]) > _grown(of_points, HOPELESS):
        return {}, False
    screening.run(forests, progress)
    sizes = {candidate: size(candidate) for candidate in forests}
    shrinkage = _expected_shrinkage(sizes, row_ratio)
    sizes[forests[0]] *= shrinkage
    # The fewer rows were checked, the further behind one may be by chance.
    near = _grown(min(of_points, *sizes.values()), 1 + 2 / np.sqrt(len(screening.checked)))
    gains = shrinkage < STRONG_SHRINKAGE and sizes[forests[0]] <= near / shrinkage
    return {candidate: own for candidate, own in sizes.items() if own <= near}, gains


def _screening_round(validation: Validation) -> Validation:
    """The last fold, or two of five, or a sample of a large one."""
    folds = validation.folds[-2:] if len(validation.folds) > 3 else validation.folds[-1:]
    fit, check = folds[-1]
    if len(fit) <= 1.5 * SCREENING_ROWS:
        return validation.on(folds)
    shuffled = np.random.default_rng([validation.learner.plan.seed, 6]).permutation(fit)
    fold = (np.sort(shuffled[:SCREENING_ROWS]), check[:SCREENING_ROWS])
    return Validation(validation.learner, [fold], SCREENING_TREES)


def _expected_shrinkage(sizes: dict[Candidate, float], row_ratio: float) -> float:
    """The share of its set size that the first forest should keep when it has all the rows.

    More rows are taken to help as much as smaller leaves did.
    """
    fine, *coarser = (candidate for candidate in sizes if candidate.model == "forest")
    if not (coarser and 0 < sizes[fine] < sizes[coarser[0]]):
        return 1.0
    steps = np.log(row_ratio) / np.log((coarser[0].leaf or 1) / (fine.leaf or 1))
    return float((sizes[fine] / sizes[coarser[0]]) ** steps)


def _recipes(
    validation: Validation, points: list[Candidate], forests: list[Candidate]
) -> list[Recipe]:
    """The blend comes first, and then single models, with the scores that need no spread."""
    learner, recipes = validation.learner, []
    scores = offered_scores(learner)
    if points:
        blend = _blend(validation, points)
        recipes += [replace(blend, score=score) for score in scores]
    plain = [score for score in scores if learner.classifies or score == "absolute"]
    recipes += [
        _single_model(c, score) for c in _best_stages(validation, points) for score in plain
    ]
    recipes += [_single_model(c, s) for c in forests for s in scores if s in QUANTILE_SCORES]
    return [
        replace(recipe, share_below=share)
        for recipe in dict.fromkeys(recipes)
        for share in (validation.shares_below if recipe.score in QUANTILE_SCORES else [0.5])
    ]


def _single_model(candidate: Candidate, score: str) -> Recipe:
    return Recipe(
        candidate.model, score, candidate.leaf, rounds=candidate.rounds, log=candidate.log
    )


def _blend(validation: Validation, candidates: list[Candidate]) -> Recipe:
    """The recipe of the best blend, with no score yet."""
    learner, weights = validation.learner, _blend_weights(validation, candidates)
    parts = [Part(c.model, c.leaf, c.rounds, weight, c.log) for c, weight in weights.items()]
    if len(parts) > 1:
        recipe = Recipe("blend", "", parts=parts)
    else:
        recipe = _single_model(next(iter(weights)), "")
    if not learner.classifies:
        return recipe
    power = best_power(validation.outputs(recipe), learner.truth[validation.checked])
    return replace(recipe, power=power)


def _blend_weights(validation: Validation, candidates: list[Candidate]) -> dict[Candidate, float]:
    """The weights, the greatest first. A costly model stays only if it helps by its margin."""
    candidates, learner = _best_stages(validation, candidates), validation.learner
    truth = learner.truth[validation.checked]

    def blend(of: list[Candidate]) -> tuple[dict[Candidate, float], float]:
        outputs = list(map(validation.outputs_of, of))
        weights = best_weights(outputs, truth)
        order = [at for at in np.argsort(-weights, kind="stable") if weights[at] > 0]
        found = {of[at]: round(float(weights[at]), 3) for at in order}
        return found, _loss(weighted_mean(outputs, weights, 1), truth)

    weights, loss = blend(candidates)
    cheap = [candidate for candidate in candidates if not _required_margin(learner, candidate)]
    if cheap and not set(weights) <= set(cheap):
        without, loss_without = blend(cheap)
        margin = max(_required_margin(learner, candidate) for candidate in weights)
        return without if loss_without <= (1 + margin) * loss else weights
    return weights


def _best_stages(validation: Validation, candidates: list[Candidate]) -> list[Candidate]:
    """The same models, but boosting only at its best number of rounds."""
    truth, best = validation.learner.truth[validation.checked], {}
    for candidate in sorted(candidates, key=lambda c: -_loss(validation.outputs_of(c), truth)):
        best[candidate._replace(rounds=None)] = candidate
    return [candidate for candidate in candidates if candidate in best.values()]


def _loss(outputs: Floats, truth: np.ndarray) -> float:
    """The root mean squared error. For a number, the largest 5% of errors count for less."""
    sizes = np.linalg.norm(errors_of(outputs, truth), axis=1)
    capped = np.minimum(sizes, np.quantile(sizes, 0.95) or np.inf) if outputs.ndim == 1 else sizes
    return float(np.sqrt((capped * sizes).mean()))
