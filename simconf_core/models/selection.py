"""Choose the model and score with the smallest sets, inside the training rows.

Under `auto` every model first runs a heat on a part of the rows. Only those that add to the best
blend there, and the quantile forests that come close to it, go on to all the folds.
"""

from dataclasses import replace

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.models import candidates
from simconf_core.models.blend import best_power, best_weights, errors_of, mixed
from simconf_core.models.learner import FORESTS, Learner, Member
from simconf_core.models.scorer import Part, Recipe
from simconf_core.models.trained import QUANTILE_SCORES
from simconf_core.models.validation import Validation
from simconf_core.progress import Progress, within

MARGIN = 0.01
MANY_ROWS = 10_000  # From here a forest takes longer than all the rest.
GREAT_GAIN = 0.75
HEAT_ROWS, HEAT_TREES = 2500, 24


def choose(validation: Validation, progress: Progress) -> tuple[Recipe, ...]:
    """The finalists, the winner first. Counts bound the work, so a seed fixes the choice."""
    learner = validation.learner
    if learner.plan.model == "auto":
        points, forests = _heat(validation, within(progress, 0, 0.45))
        validation.run(points + forests, within(progress, 0.45, 0.9))
        recipes = _recipes(validation, points, forests)
    else:
        recipes = candidates.named_recipes(learner)
        if len(recipes) == 1:
            return tuple(recipes)
        members = [member for recipe in recipes for member in learner.members(recipe)]
        validation.run(members, within(progress, 0, 0.9))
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
        merit = size * _handicap(learner, recipe, recipes[0])
        ranks.append(((brier, merit) if learner.by_brier else (merit, brier), done, size))
    ranked: dict[Recipe, Recipe] = {}
    for _, at, size in sorted(ranks):
        # Of the ways to lean, only the best is listed.
        ranked.setdefault(replace(recipes[at], share_below=0.5), replace(recipes[at], size=size))
    return tuple(ranked.values())


def _handicap(learner: Learner, recipe: Recipe, first: Recipe) -> float:
    if learner.plan.model != "auto":
        return 1.0
    members = learner.members(recipe)
    if learner.classifies:
        # Sizes are noisy, and in theory `lac` on the best probabilities gives the least.
        counts = [recipe.score != first.score, members != learner.members(first)]
        return 1 + 4 * MARGIN * sum(counts)
    luck = max(2 * MARGIN, 1 / np.sqrt(len(learner.rows)))
    return 1 + luck * (recipe.share_below != 0.5) + max(_cost(learner, m) for m in members)


def _cost(learner: Learner, member: Member) -> float:
    """By how much a model must be better, if it keeps training rows or is slow."""
    rows, columns = learner.rows.matrix.shape
    if member.model == "kernel_ridge":
        # Some of the rows that it is checked on have helped to set its length for each column.
        return MARGIN + columns / rows / 2
    return MARGIN if member.quantiles or (member.model in FORESTS and rows > MANY_ROWS) else 0.0


def _heat(validation: Validation, progress: Progress) -> tuple[list[Member], list[Member]]:
    """The models, and the quantile forests, that go on."""
    learner = validation.learner
    points, forests = candidates.point_members(learner), candidates.quantile_members(learner)
    if learner.plan.effort == "thorough":
        return points, forests
    heat = _heat_on(validation)
    heat.run(points + forests, progress)
    kept = {member._replace(rounds=None) for member in _blended(heat, points)}
    times_the_rows = len(learner.folds[-1][0]) / len(heat.folds[-1][0])
    if learner.classifies and times_the_rows > 1:  # They gain most from more rows, and are quick.
        kept |= {member for member in points if member.model == "extra_trees"}
    if forests:
        sizes = {member: min(map(heat.size, _recipes(heat, [], [member]))) for member in forests}
        gain = _gain(sizes, times_the_rows)
        sizes[forests[0]] *= gain
        best = min(*map(heat.size, _recipes(heat, points, [])), *sizes.values())
        # The fewer rows were checked, the further behind one may be by chance.
        near = best * (1 + 2 / np.sqrt(len(heat.checked)))
        if gain < GREAT_GAIN and sizes[forests[0]] <= near / gain:
            kept |= {member for member in points if member.model == "forest"}
        forests = [m for m in sorted(forests, key=sizes.__getitem__) if sizes[m] <= near]
    points = [member for member in points if member._replace(rounds=None) in kept]
    return points, forests[: 1 if len(learner.rows) > MANY_ROWS else 2]


def _heat_on(validation: Validation) -> Validation:
    """The last fold, or two of five, or a sample of a large one."""
    folds = validation.folds[-2:] if len(validation.folds) > 3 else validation.folds[-1:]
    fit, check = folds[-1]
    if len(fit) <= 1.5 * HEAT_ROWS:
        return validation.on(folds)
    sample = np.random.default_rng([validation.learner.plan.seed, 6]).permutation(fit)[:HEAT_ROWS]
    return Validation(validation.learner, [(np.sort(sample), check[:HEAT_ROWS])], HEAT_TREES)


def _gain(sizes: dict[Member, float], times_the_rows: float) -> float:
    """The share of its size that the first forest will keep: more rows do as smaller leaves did."""
    fine, *coarser = (member for member in sizes if member.model == "forest")
    if not coarser or sizes[fine] >= sizes[coarser[0]]:
        return 1.0
    steps = np.log(times_the_rows) / np.log((coarser[0].leaf or 1) / (fine.leaf or 1))
    return float((sizes[fine] / sizes[coarser[0]]) ** steps)


def _recipes(validation: Validation, points: list[Member], forests: list[Member]) -> list[Recipe]:
    """The blend comes first, and then single models, with the scores that need no spread."""
    learner, recipes = validation.learner, []
    scores = candidates.offered_scores(learner)
    if points:
        blend = _blend(validation, points)
        recipes += [replace(blend, score=score) for score in scores]
    plain = [score for score in scores if learner.classifies or score == "absolute"]
    recipes += [_alone(m, score) for m in _best_stages(validation, points) for score in plain]
    recipes += [_alone(m, s) for m in forests for s in scores if s in QUANTILE_SCORES]
    return [
        replace(recipe, share_below=share)
        for recipe in dict.fromkeys(recipes)
        for share in (validation.shares_below if recipe.score in QUANTILE_SCORES else [0.5])
    ]


def _alone(member: Member, score: str) -> Recipe:
    return Recipe(member.model, score, member.leaf, rounds=member.rounds, log=member.log)


def _blend(validation: Validation, members: list[Member]) -> Recipe:
    """With no score yet."""
    learner, weights = validation.learner, _blended(validation, members)
    parts = [Part(m.model, m.leaf, m.rounds, weight, m.log) for m, weight in weights.items()]
    recipe = Recipe("blend", "", parts=parts) if len(parts) > 1 else _alone(next(iter(weights)), "")
    if not learner.classifies:
        return recipe
    power = best_power(validation.outputs(recipe), learner.truth[validation.checked])
    return replace(recipe, power=power)


def _blended(validation: Validation, members: list[Member]) -> dict[Member, float]:
    """The weights, the greatest first. A costly model must earn its place."""
    members, learner = _best_stages(validation, members), validation.learner
    truth = learner.truth[validation.checked]

    def blend(of: list[Member]) -> tuple[dict[Member, float], float]:
        outputs = list(map(validation.of_member, of))
        weights = best_weights(outputs, truth)
        order = [at for at in np.argsort(-weights, kind="stable") if weights[at] > 0]
        found = {of[at]: round(float(weights[at]), 3) for at in order}
        return found, _loss(mixed(outputs, weights, 1), truth)

    weights, loss = blend(members)
    cheap = [member for member in members if not _cost(learner, member)]
    if cheap and not set(weights) <= set(cheap):
        without, greater = blend(cheap)
        cost = max(_cost(learner, member) for member in weights)
        return without if greater <= (1 + cost) * loss else weights
    return weights


def _best_stages(validation: Validation, members: list[Member]) -> list[Member]:
    """Of boosting's numbers of rounds, only the best."""
    truth, best = validation.learner.truth[validation.checked], {}
    for member in sorted(members, key=lambda member: -_loss(validation.of_member(member), truth)):
        best[member._replace(rounds=None)] = member
    return [member for member in members if member in best.values()]


def _loss(outputs: Floats, truth: np.ndarray) -> float:
    """The root of the mean squared error, but that a number's wildest errors count for less."""
    sizes = np.linalg.norm(errors_of(outputs, truth), axis=1)
    capped = np.minimum(sizes, np.quantile(sizes, 0.95) or np.inf) if outputs.ndim == 1 else sizes
    return float(np.sqrt((capped * sizes).mean()))
