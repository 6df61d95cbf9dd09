"""Choose the model and score with the smallest sets, inside the training rows.

Under `auto` every model first runs a heat on a part of the rows. Only those that add to the best
blend there, and the quantile forests that come close to it, go on to all the folds.
"""

from dataclasses import replace

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.models import candidates
from simconf_core.models.blend import best_power, best_weights, errors_of, mixed
from simconf_core.models.folds import Fold
from simconf_core.models.learner import FORESTS, Learner, Member
from simconf_core.models.scorer import Part, Progress, Recipe, within
from simconf_core.models.trained import QUANTILE_SCORES
from simconf_core.models.validation import Validation

# By how much a choice must win, if it keeps training rows, is slow, or could win by luck.
MARGIN = 0.02
MANY_ROWS = 10_000  # From here a forest takes longer than all the rest.
HEAT_ROWS = 2500


def choose(validation: Validation, progress: Progress) -> tuple[Recipe, ...]:
    """The recipes that ran to the end, the winner first. Counts bound the work, so a seed fixes
    the choice."""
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
        return 1 + 2 * MARGIN * sum(counts)
    counts = [recipe.share_below != 0.5, any(_costly(learner, member) for member in members)]
    return 1 + MARGIN * sum(counts)


def _costly(learner: Learner, member: Member) -> bool:
    slow = member.model in FORESTS and len(learner.rows) > MANY_ROWS
    return slow or member.quantiles or member.model == "kernel_ridge"


def _heat(validation: Validation, progress: Progress) -> tuple[list[Member], list[Member]]:
    """The models, and the quantile forests, that go on."""
    learner = validation.learner
    points, forests = candidates.point_members(learner), candidates.quantile_members(learner)
    scales = [points]
    if candidates.suits_log(learner):
        scales.append([member._replace(log=True) for member in points])
    everyone = [member for members in scales for member in members]
    if learner.plan.effort == "thorough":
        return everyone, forests
    heat = validation.on(_heat_folds(learner))
    heat.run(everyone + forests, progress)
    # The fewer rows were checked, the further behind one may be by chance.
    near = 1 + 2 / np.sqrt(len(heat.checked))
    kept = [{m._replace(rounds=None) for m in _blended(heat, members)} for members in scales]
    if forests:
        of_scales = [min(map(heat.size, _recipes(heat, members, []))) for members in scales]
        of_forests = {m: min(map(heat.size, _recipes(heat, [], [m]))) for m in forests}
        kept = [k for k, s in zip(kept, of_scales, strict=True) if s <= near * min(of_scales)]
        best = near * min(*of_scales, *of_forests.values())
        forests = [m for m in sorted(forests, key=of_forests.__getitem__) if of_forests[m] <= best]
    return [m for m in everyone if m._replace(rounds=None) in set().union(*kept)], forests[:2]


def _heat_folds(learner: Learner) -> list[Fold]:
    folds = learner.folds[-2:] if len(learner.folds) > 3 else learner.folds[-1:]
    random = np.random.default_rng([learner.plan.seed, 6])
    return [
        (np.sort(random.permutation(fit)[:HEAT_ROWS]), check[:HEAT_ROWS])
        if len(fit) > 1.5 * HEAT_ROWS
        else (fit, check)
        for fit, check in folds
    ]


def _recipes(validation: Validation, points: list[Member], forests: list[Member]) -> list[Recipe]:
    """The blend comes first. Single models stand beside it, where their score needs no spread."""
    learner, recipes = validation.learner, []
    scores = candidates.offered_scores(learner)
    for log in (False, True):
        if members := [member for member in points if member.log == log]:
            blend = _blend(validation, members)
            recipes += [replace(blend, score=s) for s in scores if not log or s in QUANTILE_SCORES]
    singles = _best_stages(validation, [member for member in points if not member.log])
    plain = [s for s in scores if learner.classifies or s == "absolute"]
    recipes += [Recipe(m.model, s, m.leaf, rounds=m.rounds) for m in singles for s in plain]
    recipes += [Recipe(m.model, s, m.leaf) for m in forests for s in scores if s in QUANTILE_SCORES]
    return [
        replace(recipe, share_below=share)
        for recipe in dict.fromkeys(recipes)
        for share in (validation.shares_below if recipe.score in QUANTILE_SCORES else [0.5])
    ]


def _blend(validation: Validation, members: list[Member]) -> Recipe:
    """With no score yet."""
    learner, weights = validation.learner, _blended(validation, members)
    parts = [Part(m.model, m.leaf, m.rounds, weight) for m, weight in weights.items()]
    recipe = Recipe("blend", "", parts=parts, log=members[0].log)
    if len(parts) == 1:
        recipe = Recipe(parts[0].model, "", parts[0].leaf, rounds=parts[0].rounds, log=recipe.log)
    if not learner.classifies:
        return recipe
    power = best_power(validation.outputs(recipe), learner.truth[validation.checked])
    return replace(recipe, power=power)


def _blended(validation: Validation, members: list[Member]) -> dict[Member, float]:
    """The weights, the greatest first. A costly model must earn its place."""
    members, learner = _best_stages(validation, members), validation.learner
    truth = learner.target(members[0].log)[validation.checked]

    def blend(of: list[Member]) -> tuple[dict[Member, float], float]:
        outputs = list(map(validation.of_member, of))
        weights = best_weights(outputs, truth)
        order = [at for at in np.argsort(-weights, kind="stable") if weights[at] > 0]
        found = {of[at]: round(float(weights[at]), 3) for at in order}
        return found, _loss(mixed(outputs, weights, 1), truth)

    weights, loss = blend(members)
    cheap = [member for member in members if not _costly(learner, member)]
    if cheap and not set(weights) <= set(cheap):
        without, greater = blend(cheap)
        return without if greater <= (1 + MARGIN / 2) * loss else weights
    return weights


def _best_stages(validation: Validation, members: list[Member]) -> list[Member]:
    """Of boosting's numbers of rounds, only the best."""
    boosted = [member for member in members if member.model == "boosting"]
    if not boosted:
        return members
    truth = validation.learner.target(boosted[0].log)[validation.checked]
    best = min(boosted, key=lambda member: _loss(validation.of_member(member), truth))
    return [member for member in members if member == best or member not in boosted]


def _loss(outputs: Floats, truth: np.ndarray) -> float:
    """The root of the mean squared error, but that a number's wildest errors count for less."""
    sizes = np.linalg.norm(errors_of(outputs, truth), axis=1)
    capped = np.minimum(sizes, np.quantile(sizes, 0.95) or np.inf) if outputs.ndim == 1 else sizes
    return float(np.sqrt((capped * sizes).mean()))
