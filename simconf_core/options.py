"""The values that a plan's fields can take. It imports nothing, so `simconf --help` is quick."""

NAMED_TASKS = ("regression", "classification", "density")
SCORES = ("lac", "aps", "raps", "absolute", "normalized", "cqr", "dcp", "density", "given")
# As `by`, it groups the rows by the predicted class, or by bins of the predicted number.
PREDICTION = "(prediction)"
DEFAULT_RANGE = (0.001, 0.5)
# Each with its usual range of α.
GOALS = {
    "coverage": DEFAULT_RANGE,
    "answer": DEFAULT_RANGE,
    "flag": (0.01, 0.99),
    "recall": DEFAULT_RANGE,
}
MODELS = ("forest", "extra_trees", "boosting", "linear")
NAMED_MODELS = (*MODELS, "quantile_forest")
EFFORTS = ("quick", "default", "thorough")
# What the width around a supplied point prediction may depend on: nothing, it, or also columns.
WIDTHS = ("constant", "prediction", "auto")
SIDES = ("both", "upper", "lower")
BAND_NAMES = (
    "tight",
    "dw",
    "dkw",
    "berk-jones",
    "anderson-darling",
    "eicker",
    "simes",
    "rivera-walther",
)
