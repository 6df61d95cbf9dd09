"""The words for one limit, where those of the task speak of intervals."""

from simconf_core.plan import SCORE_TITLES

CLAIMS = {
    "upper": "the true value is at most this limit for at least {} of new rows",
    "lower": "the true value is at least this limit for at least {} of new rows",
}
_SCORE_TITLES = {
    "absolute": "limits at one distance",
    "normalized": "limits that are further where errors are larger",
    "cqr": "limits from a predicted quantile",
    "dcp": "limits from the predicted distribution",
}


def size_name(side: str, has_prediction: bool) -> str:
    return "Mean distance to the limit" if has_prediction else f"Mean {side} limit"


def score_title(score: str, side: str) -> str:
    return (SCORE_TITLES if side == "both" else SCORE_TITLES | _SCORE_TITLES)[score]
