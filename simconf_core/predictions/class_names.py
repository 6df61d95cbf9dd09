"""Read the classes that column names spell, as the usual tools write them."""

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations_with_replacement
from typing import Any

from simconf_core.frames.labels import Labels, label_key
from simconf_core.predictions.names import WORD

# A family is one model's columns, as a map from each class to its column.
Family = dict[Hashable, str]

MOST_WORDS = 12
MOST_FORMS = 50
_PREFIXES = (
    "prediction_score|predicted_probability|prediction|predicted|predict|pred_proba|pred_prob|"
    r"\.pred|pred|probability|probabilities|proba|prob|score|class|p"
)
_POSITIVE = {"1", "true", "yes", "y", "t", "positive", "pos"}
_NEGATIVE = {"0", "-1", "false", "no", "n", "f", "negative", "neg"}


def _patterns(target: str) -> Iterator[str]:
    """The forms of names that tools give to a class's column. The group captures the class."""
    name = re.escape(target)
    yield rf"p ?\({name} ?= ?(.+)\)"
    yield rf"{name}_(.+)_prediction"
    for prefix in _PREFIXES.split("|"):
        yield rf"{prefix}[_ .:](.+)"
    yield r"(?:p|prob|proba|class|c)(-?\d+)"
    yield r"p(?:rob|r)? ?\((.+)\)"
    yield rf"{name}_(?:probabilities_)?(.+)"
    yield rf"(?:{name}|y)_prob(?:a|ability)?_(.+)"
    yield r"(.+)[_ .]prob(?:a|ability)?"


def named_classes(columns: Sequence[str], target: str, labels: Labels) -> list[Family]:
    """The families whose names have a usual form, such as prob_cat. The most complete is first."""
    by_letters = _by_letters(labels)
    by_pattern = [{name: name for name in columns if labels.code(name) < len(labels)}]
    for pattern in _patterns(target):
        matcher = re.compile(pattern, re.IGNORECASE | re.DOTALL)
        by_pattern.append({m[1]: name for name in columns if (m := matcher.fullmatch(name))})
    families: list[Family] = [
        {_as_label(key, labels, by_letters): name for key, name in f.items()}
        for f in by_pattern
        if f
    ]
    return sorted(families, key=lambda family: -count_known_classes(family, labels))


def similarly_named_classes(columns: Sequence[str], labels: Labels) -> list[Family]:
    """The families whose names differ only by a label, such as 'Tree (cat)' and 'Tree (dog)'."""
    by_letters, counts = _by_letters(labels), Counter[tuple[str, str]]()
    for name in columns:
        spans = [word.span() for word in WORD.finditer(name)][-MOST_WORDS:]
        for (start, _), (_, end) in combinations_with_replacement(spans, 2):
            if labels.code(_as_label(name[start:end], labels, by_letters)) < len(labels):
                counts[name[:start], name[end:]] += 1
    families: list[Family] = []
    for (before, after), count in counts.most_common(MOST_FORMS):
        if count > 1 and (before or after):
            matcher = re.compile(f"{re.escape(before)}(.+){re.escape(after)}", re.DOTALL)
            found = (match for name in columns if (match := matcher.fullmatch(name)))
            families.append({_as_label(m[1], labels, by_letters): m[0] for m in found})
    return families


def _by_letters(labels: Labels) -> dict[str, list[str]]:
    """The labels, grouped by their letters and digits alone."""
    found: dict[str, list[str]] = {}
    for value in labels.values:
        found.setdefault(_letters(value), []).append(str(value))
    return found


def _as_label(text: str, labels: Labels, by_letters: dict[str, list[str]]) -> str:
    """The label that `text` stands for, or else `text` itself.

    Tools turn the spaces and punctuation in a label into dots or underscores.
    """
    if labels.code(text) < len(labels):
        return text
    alike = by_letters.get(_letters(text), [])
    return alike[0] if len(alike) == 1 and not _letters(text).isdigit() else text


def _letters(value: object) -> str:
    return re.sub(r"[\W_]", "", label_key(value))


def count_known_classes(family: Family, labels: Labels) -> int:
    return sum(labels.code(label) < len(labels) for label in family)


def usual_positive(labels: Labels) -> Any:
    """The positive one of two classes such as 0 and 1 or No and Yes, else None."""
    keys = {label_key(value): value for value in labels.values}
    positive = _POSITIVE & set(keys)
    if len(keys) == 2 and len(positive) == 1 and _NEGATIVE & set(keys):
        return keys[positive.pop()]
    return None


def numbered_binary_family(family: Family, labels: Labels) -> Family | None:
    """Match p0 and p1 to classes such as No and Yes, where nobody could mean the reverse."""
    positive = usual_positive(labels)
    if positive is None or not set(family) <= {"0", "1"}:
        return None
    negative = next(value for value in labels.values if value != positive)
    return {positive if number == "1" else negative: name for number, name in family.items()}


def mentioned_labels(name: str, labels: Labels) -> list[Hashable]:
    """The labels that stand in a name as whole words."""
    return [value for value in labels.values if _words(value) in _words(name)]


def _words(value: object) -> str:
    return re.sub(r"[\W_]+", " ", f" {label_key(value)} ")
