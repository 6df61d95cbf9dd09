"""One way to read a table's columns as a model's output, and the question when there are more."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from simconf_core.errors import InputError, quoted

P_VALUE = "p_value:"
# The keys of `Plan.predictions`, for the kinds that do not have one column for each class.
ROLES = {
    "point": ("prediction",),
    "spread": ("prediction", "spread"),
    "quantiles": ("lower", "upper"),
    "upper": ("upper", "prediction"),
    "lower": ("lower", "prediction"),
    "winner": ("predicted", "confidence"),
    "score": ("score",),
}
KIND_SCORES = {"point": "absolute", "spread": "normalized", "quantiles": "cqr", "score": "given"}
KIND_SCORES |= {"upper": "cqr", "lower": "cqr"}

# What a classifier's predictions are wanted for.
Use = Literal["sets", "top class", "ranking"]


@dataclass(frozen=True)
class Supplied:
    """A reading of the table: the columns that hold a model's output, and what they mean.

    `kind` is one of:

    - classes, p_values: `columns[i]` is the probability, or the conformal p-value, of `labels[i]`;
    - binary: the one column is the probability of `labels[0]`, and the rest is `labels[1]`'s;
    - winner: the predicted class and its probability. The other `labels` share the rest equally;
    - labels: `columns[i]` is the probability of `labels[i]`, of which a row may have several;
    - point: a prediction of a number;
    - spread: a prediction and its spread;
    - quantiles: a lower and an upper quantile;
    - upper, lower: the quantile for that limit, and then the prediction if there is one;
    - score: a ready score.

    `scale` is 100 for percentages. `remarks` are sentences for the analyst about this reading.
    """

    kind: str
    columns: tuple[str, ...]
    labels: tuple[Hashable, ...] = ()
    scale: float = 1.0
    remarks: tuple[str, ...] = ()
    # Whether the columns hold logits in place of probabilities.
    logits: bool = False

    @property
    def derives_probabilities(self) -> bool:
        """Whether some are computed from the columns, and so share the rounding of larger ones."""
        return self.logits or self.kind not in ("classes", "labels")

    @property
    def numeric_columns(self) -> tuple[str, ...]:
        return self.columns[1:] if self.kind == "winner" else self.columns

    @property
    def side(self) -> str | None:
        """The limit that a single quantile gives."""
        return self.kind if self.kind in ("upper", "lower") else None

    @property
    def has_prediction(self) -> bool:
        return not self.side or len(self.columns) > 1

    @property
    def predictions(self) -> dict[str, str]:
        """The `Plan.predictions` that asks for this reading."""
        prefix = P_VALUE if self.kind == "p_values" else ""
        keys = ROLES.get(self.kind) or [f"{prefix}{label}" for label in self.labels]
        return dict(zip(keys, self.columns, strict=False))

    def with_remarks(self, *remarks: str) -> "Supplied":
        return replace(self, remarks=(*self.remarks, *remarks))

    def meanings(self) -> list[tuple[str, str]]:
        """Each column, and what it is read as."""
        if self.kind == "p_values":
            unit = "conformal p-value"
        elif self.logits:
            unit = "logit"
        elif self.scale == 100:
            unit = "percentage"
        else:
            unit = "probability"
        words = {
            "winner": ["the predicted class", f"the {unit} of the predicted class"],
            "point": ["the prediction"],
            "spread": ["the prediction", "its spread"],
            "quantiles": ["the lower quantile", "the upper quantile"],
            "upper": ["the upper quantile", "the prediction"],
            "lower": ["the lower quantile", "the prediction"],
            "score": ["the score, where larger is more unusual"],
        }.get(self.kind) or [f"the {unit} of {quoted([label])}" for label in self.labels]
        return list(zip(self.columns, words, strict=False))

    @property
    def summary(self) -> str:
        meanings = [f"{quoted([column])} as {meaning}" for column, meaning in self.meanings()]
        more = f", and {len(meanings) - 4:,} more alike" if len(meanings) > 4 else ""
        return ", ".join(meanings[:4]) + more

    @property
    def note(self) -> str:
        need = (
            "The guarantee needs these to come from a model that was neither trained nor tuned on "
            "these rows."
        )
        return " ".join([f"Read {self.summary}.", need, *self.remarks])


class Unclear(InputError):
    """A question, with the readings that could answer it. The likeliest is first."""

    def __init__(
        self,
        question: str,
        readings: Sequence[Supplied] = (),
        keys: str = "label",
        remedy: str = "",
    ):
        self.question, self.readings = question, tuple(readings)
        if readings and len(readings[0].columns) <= 12:
            example = repr(readings[0].predictions)
        else:
            example = f"{{{keys}: column}}"
        remedy = remedy or (
            f"Say which you mean: on the Data page, as --predictions {keys.upper()}=COLUMN, or as "
            f"predictions={example}."
        )
        super().__init__(f"{question} {remedy}")


class SeveralModels(Unclear):
    """The question of which model is meant. Each reading is one of them."""


def several_models_question(
    readings: Sequence[Supplied], what: str, keys: str = "label"
) -> Unclear:
    """The question of which model is meant.

    The models are listed in the table's order. Ranking them by fit would use the targets of the
    calibration rows.
    """
    columns = [reading.numeric_columns for reading in readings]
    names = [f"({quoted(own, most=3)})" if own[1:] else quoted(own) for own in columns]
    more = f" and {len(names) - 12:,} more" if len(names) > 12 else ""
    listed = f"Both {' and '.join(names)}" if len(names) == 2 else ", ".join(names[:12]) + more
    return SeveralModels(
        f"{listed} look like {what}, so the table may hold several models.", readings, keys
    )
