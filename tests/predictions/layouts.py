"""Simulated tables in the layouts that other tools write, with how each should be read."""

import numpy as np
import pandas as pd

from tests.samples import ANIMALS, probabilities

ROWS = 400
random = np.random.default_rng(0)
IDS, FOLDS = random.permutation(90_000)[:ROWS] + 10_000, random.integers(0, 5, ROWS)
NOISE, SHARE = random.normal(size=(4, ROWS)), random.random(ROWS)

# A number: Y is the truth, and F and G are two models' predictions of it.
F = 100 + 20 * NOISE[0]
Y, G, SD = F + 5 * NOISE[1], F + 2 * NOISE[2], 4 + SHARE
LO, HI = F - 1.6 * SD, F + 1.6 * SD
HIGH, LOW = Y + SHARE, Y - SHARE

# Two classes: B is the truth, and P and Q are two models' probabilities of 1.
P = 1 / (1 + np.exp(1 - 2 * NOISE[0]))
Q = 1 / (1 + np.exp(1 - 2 * NOISE[0] - NOISE[3]))
B, CALLED, TOP = (SHARE < P) * 1, (P > 0.5) * 1, np.maximum(P, 1 - P)
PETS, WEKA = np.array(["cat", "dog"]), np.array(["1:keep", "2:leave"])

# Three classes: C is the true one's place, and T their probabilities.
THREE = probabilities(labels=[0, 1, 2])
C, T, NAMES = THREE["y"].to_numpy(), THREE.to_numpy()[:, :3], np.array(ANIMALS)
P_VALUES = T**0.5 * SHARE[:, None] ** 0.2


def each(form, values=T, labels=ANIMALS):
    return {form.format(label): column for label, column in zip(labels, values.T, strict=True)}


def keyed(form, labels=ANIMALS, key="{}"):
    return {key.format(label): form.format(label) for label in labels}


def ends(lower, upper):
    return {"lower": lower, "upper": upper}


def nixtla(**models):
    days = pd.date_range("2025-01-01", periods=ROWS)
    return {"unique_id": FOLDS, "ds": days, "cutoff": days[0], "y": Y, **models}


def levels(model, centre, *shown):
    return {
        f"{model}-{end}-{level}": centre + sign * SD * float(level) / 55
        for end, sign in (("lo", -1), ("hi", 1))
        for level in shown
    }


def starred(values):
    return np.where(values == values.max(axis=1, keepdims=True), "*", "") + values.astype(str)


NUMBERED = np.array(["1:fox", "2:cat", "3:dog"])
WEKA_TOP = {"inst#": np.arange(1, ROWS + 1), "actual": WEKA[B], "predicted": WEKA[CALLED]}
WEKA_TOP |= {"error": np.where(B == CALLED, None, "+"), "prediction": TOP}
WEKA_ALL = {"inst#": IDS, "actual": NUMBERED[C], "predicted": NUMBERED[T.argmax(axis=1)]}
WEKA_ALL |= each("{}", starred(T), ["distribution", "column_6", "column_7"])
PROPHET = {"trend": G, "yhat_lower": LO, "yhat_upper": HI, "trend_lower": G - 9}
PROPHET |= {"trend_upper": G + 9, "weekly": NOISE[3], "yhat": F, "y": Y}

READ = {
    "a day's range": (
        "Close",
        {"Open": G, "High": HIGH, "Low": LOW, "Close": Y, "Pred_Close": F},
        {"prediction": "Pred_Close"},
    ),
    "a range round a close forecast": (
        "y",
        {"High": np.maximum(Y, F) + 1, "Low": np.minimum(Y, F) - 1, "y": Y, "pred": F},
        {"prediction": "pred"},
    ),
    "predictions of other columns": (
        "Close",
        {"High": HIGH, "Low": LOW, "Close": Y, "Pred_High": HI, "Pred_Low": LO, "Pred_Close": F},
        {"prediction": "Pred_Close"},
    ),
    "low and high round a prediction": (
        "y",
        {"y": Y, "pred": F, "low": LO, "high": HI},
        ends("low", "high"),
    ),
    "nixtla": (
        "y",
        nixtla(NHITS=F, **levels("NHITS", F, 80, 90, 95)),
        ends("NHITS-lo-90", "NHITS-hi-90"),
    ),
    "nixtla with a median": (
        "y",
        nixtla(**{"TFT-median": F}, **levels("TFT", F, "80.0")),
        ends("TFT-lo-80.0", "TFT-hi-80.0"),
    ),
    "nixtla with no interval": ("y", nixtla(Theta=F), {"prediction": "Theta"}),
    "prophet": ("y", PROPHET, ends("yhat_lower", "yhat_upper")),
    "autogluon's quantiles": (
        "target",
        {"target": Y, "mean": F, **{f"0.{k}": F + (k - 5) * SD / 3 for k in range(1, 10)}},
        ends("0.1", "0.9"),
    ),
    "tidymodels' number": (
        "price",
        {".pred": F, ".row": IDS, "price": Y, ".pred_lower": LO, ".pred_upper": HI},
        ends(".pred_lower", ".pred_upper"),
    ),
    "r's predict": ("y", {"y": Y, "fit": F, "lwr": LO, "upr": HI}, ends("lwr", "upr")),
    "a conformal interval": (
        "true_age",
        {
            "true_age": Y,
            "predicted_age": F,
            "age_gap": F - Y,
            "interval_lower_90": LO,
            "interval_upper_90": HI,
            "interval_width": HI - LO,
            "covered": B,
        },
        ends("interval_lower_90", "interval_upper_90"),
    ),
    "ends with spaces": (
        "Actual",
        {"Actual": Y, "Lower Bound": LO, "Upper Bound": HI},
        ends("Lower Bound", "Upper Bound"),
    ),
    "percentiles": ("y", {"y": Y, "2.5%": LO, "50%": F, "97.5%": HI}, ends("2.5%", "97.5%")),
    "a mean and its spread": (
        "y",
        {"y": Y, "mean": F, "std": SD},
        {"prediction": "mean", "spread": "std"},
    ),
    "a feature's spread": ("y", {"y": Y, "rolling_std": SD, "pred": F}, {"prediction": "pred"}),
    "errors": (
        "rating",
        {"rating": Y, "prediction": F, "prediction_error": Y - F, "abs_error": abs(Y - F)},
        {"prediction": "prediction"},
    ),
    "an error with no name": (
        "y",
        {"x": G, "y": Y, "mine": F.round(2), "d": abs(Y - F).round(2)},
        {"prediction": "mine"},
    ),
    "an id and a number": ("y", {"Id": IDS, "fold": FOLDS, "y": Y, "v2": F}, {"prediction": "v2"}),
    "a prediction and its logarithm": (
        "y",
        {"y": Y, "pred_log": np.log(F), "pred": F},
        {"prediction": "pred"},
    ),
    "weka": ("actual", WEKA_TOP, {"predicted": "predicted", "confidence": "prediction"}),
    "weka's distribution": (
        "actual",
        WEKA_ALL,
        {"1:fox": "distribution", "2:cat": "column_6", "3:dog": "column_7"},
    ),
    "a confidence": (
        "y_true",
        {"y_true": B, "y_pred": CALLED, "confidence": TOP},
        {"predicted": "y_pred", "confidence": "confidence"},
    ),
    "old pycaret": (
        "target",
        {"age": F, "target": B, "Label": CALLED, "Score": TOP},
        {"predicted": "Label", "confidence": "Score"},
    ),
    "a score that the predicted class explains": (
        "actual",
        {"actual": PETS[B], "predicted": PETS[CALLED], "score": 1 - P},
        {"cat": "score"},
    ),
    "a probability beside an id": (
        "Actual_Left",
        {"MemberNo": IDS, "Actual_Left": B, "OOF_p_left": P},
        {"1": "OOF_p_left"},
    ),
    "a probability among features": (
        "target_dropout",
        {"rate": SHARE, "credit_score": 50 * SHARE, "target_dropout": B, "dropout_proba": P},
        {"1": "dropout_proba"},
    ),
    "a probability and what follows from it": (
        "label",
        {
            "label": B,
            "pred": CALLED,
            "pred_confidence": TOP,
            "prob": P,
            "abs_error": abs(B - P),
            "correct": (B == CALLED) * 1,
        },
        {"1": "prob"},
    ),
    "a class in the name": ("y", {"y": PETS[B], "oof_dog_chance": P}, {"dog": "oof_dog_chance"}),
    "h2o": ("y", {"y": B, "predict": CALLED, "p0": 1 - P, "p1": P}, {"0": "p0", "1": "p1"}),
    "caret": (
        "obs",
        {"pred": CALLED, "obs": B, "X0": 1 - P, "X1": P, "rowIndex": IDS, "mtry": 2},
        {"0": "X0", "1": "X1"},
    ),
    "rapidminer": (
        "kind",
        {"kind": NAMES[C], **each("confidence({})"), "prediction(kind)": NAMES[T.argmax(1)]},
        keyed("confidence({})"),
    ),
    "orange": ("class", {"class": NAMES[C], **each("Tree ({})")}, keyed("Tree ({})")),
    "a one-hot target": (
        "label",
        {"label": NAMES[C], **each("{}", np.eye(3)[C]), **each("oof_{}")},
        keyed("oof_{}"),
    ),
    "logits too": (
        "y",
        {"y": NAMES[C], **each("score_{}", np.log(T)), **each("prob_{}"), "conf": T.max(1)},
        keyed("prob_{}"),
    ),
    "a coded target": (
        "target",
        {**each("prediction_{}"), "target": C},
        {str(k): f"prediction_{name}" for k, name in enumerate(ANIMALS)},
    ),
    "codes from 1, beside an id": (
        "target",
        {"id": IDS, "target": C + 1, **each("{}")},
        {"1": "cat", "2": "dog", "3": "fox"},
    ),
    "numbered columns and a predicted class": (
        "true",
        {"true": NAMES[::-1][C], "pred": NAMES[::-1][T.argmax(1)], **each("p{}", T, "012")},
        {"fox": "p0", "dog": "p1", "cat": "p2"},
    ),
    "p-values": (
        "y",
        {"y": NAMES[C], **each("p-value ({})", P_VALUES), "credibility": P_VALUES.max(1)},
        keyed("p-value ({})", key="p_value:{}"),
    ),
    "named p-values and a coded target": (
        "y",
        {"y": C, **each("pval_{}", P_VALUES)},
        {f"p_value:{code}": f"pval_{name}" for code, name in enumerate(ANIMALS)},
    ),
    "mlr3": (
        "truth",
        {"truth": Y, "response": F, "se": SD},
        {"prediction": "response", "spread": "se"},
    ),
    "low and up": (
        "y",
        {"y": Y, "y_pred": F, "y_pred_low": LO, "y_pred_up": HI},
        ends("y_pred_low", "y_pred_up"),
    ),
    "chinese": ("真实值", {"真实值": Y, "面积": G, "预测值": F}, {"prediction": "预测值"}),
    "p-values of codes": (
        "y",
        {"y": C, **each("pval_{}", P_VALUES, "012")},
        keyed("pval_{}", "012", "p_value:{}"),
    ),
}
ASKED = {
    "two forecasts": (
        nixtla(Naive=G, **levels("Naive", G, 90), ETS=F, **levels("ETS", F, 90)),
        "several models",
        [ends("Naive-lo-90", "Naive-hi-90"), ends("ETS-lo-90", "ETS-hi-90")],
    ),
    "an interval for one of two": (
        {"y": Y, "xgb_pred": G, "rf_pred": F, "rf_lower": LO, "rf_upper": HI},
        "several models",
        [{"prediction": "xgb_pred"}, ends("rf_lower", "rf_upper")],
    ),
    "numbered models": (
        {"y": Y, "lower_1": LO, "upper_1": HI, "lower_2": LO - 1, "upper_2": HI + 1},
        "several",
        [ends("lower_1", "upper_1"), ends("lower_2", "upper_2")],
    ),
    "a blend": (
        {"y": Y, "lgb": G, "oof": F},
        "several",
        [{"prediction": "lgb"}, {"prediction": "oof"}],
    ),
    "bands round a forecast": (
        {"y": Y, "BB_lower": G - 15, "BB_upper": G + 15, "pred": F},
        "other measurements",
        [{"prediction": "pred"}, ends("BB_lower", "BB_upper")],
    ),
    "only a range": (
        {"y": Y, "High": HIGH, "Low": LOW},
        "other measurements",
        [ends("Low", "High")],
    ),
    "logarithms": ({"y": Y, "pred": np.log(F)}, "not on the scale", [{"prediction": "pred"}]),
    "an id and a feature": (
        {"id": IDS, "y": Y, "age": 100 + 9 * NOISE[3]},
        "no name",
        [{"prediction": "age"}],
    ),
    "only an error": ({"y": Y, "abs_error": abs(Y - F)}, "not clear which", []),
    "stacked models": (
        {"model": np.repeat(["a", "b"], ROWS), "y": np.tile(Y, 2), "pred": np.append(F, G)},
        "2 models, named in 'model'",
        [{"prediction": "pred"}],
    ),
    "two probabilities": (
        {"y": B, "xgb": Q, "lr_prob": P},
        "several models",
        [{"1": "xgb"}, {"1": "lr_prob"}],
    ),
    "two distributions": (
        {"y": NAMES[C], **each("kNN ({})", T[::-1]), **each("Tree ({})")},
        "several models",
        [keyed("kNN ({})"), keyed("Tree ({})")],
    ),
    "codes in another order": (
        {"y": (C + 1) % 3, **each("{}")},
        "not clear which",
        [{"0": "fox", "1": "cat", "2": "dog"}, {"0": "cat", "1": "dog", "2": "fox"}],
    ),
    "codes that nothing confirms": (
        {"y": B, "p_a": NOISE[2] % 1, "p_b": 1 - NOISE[2] % 1},
        "not clear which",
        [{"0": "p_a", "1": "p_b"}],
    ),
    "the other class's probability": (
        {"y": B, "prob": 1 - P},
        "either of",
        [{"0": "prob"}, {"1": "prob"}],
    ),
    "the true class's probability": (
        {"y": B, "prob": np.where(B, P, 1 - P)},
        "true class|either of",
        [{"0": "prob"}, {"1": "prob"}],
    ),
    "p-values with plain names": (
        {"y": B, "p0": (1 - P) / 2, "p1": P / 3, "confidence": TOP},
        "may be conformal p-values",
        [{"p_value:0": "p0", "p_value:1": "p1"}],
    ),
    "the top one of three": (
        {"y": C, "pred": T.argmax(1), "confidence": T.max(1)},
        "predicted class only",
        [{"predicted": "pred", "confidence": "confidence"}],
    ),
    "only a predicted class": ({"y": PETS[B], "pred": PETS[CALLED]}, "need probabilities", []),
}
