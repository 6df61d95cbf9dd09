"""What the words in a column's name suggest. The values must still confirm it."""

import re
from collections.abc import Iterable
from functools import lru_cache

WORD = re.compile(r"\d+(?:\.\d+)?|[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*")


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


PREDICTION = vocabulary(
    "pred preds predict predicted prediction predictions ypred yhat hat forecast forecasts "
    "forecasted fcst fitted oof proj projected prediccion predicción predicho previsto previsao "
    "previsão prédiction prognose vorhersage"
)
PROBABILITY = vocabulary("prob probs proba probas probability probabilities yprob phat")
MODEL = vocabulary(
    "xgb xgboost lgb lgbm lightgbm gbm gbdt hgb catboost boost boosting rf forest ridge lasso "
    "enet ols glm gam logreg logistic svm svr svc knn mlp nn cnn lstm gru arima sarima sarimax "
    "ets prophet naive baseline ensemble blend stack stacking regressor regression classifier model"
)
ERROR = vocabulary(
    "error errors err residual residuals resid diff difference loss logloss brier mae mse rmse "
    "ape mape smape correct incorrect wrong covered misclassified"
)
TRUTH = vocabulary("actual actuals true truth ytrue observed obs target gt real measured gold")
# Columns that say where a row came from.
BOOKKEEPING = vocabulary(
    "fold folds kfold resample repeat seed split index idx row inst horizon step"
)
# These scripts put no spaces between words.
_UNSPACED = {
    "预测|予測|예측": " pred ",
    "概率|確率|확률": " prob ",
    "真实|实际|実測|실제": " true ",
}
_P_VALUE = re.compile(r"(?i)(?<![a-z])p[\W_]?val(ue)?s?(?![a-z])")


@lru_cache(maxsize=20_000)
def words(name: str) -> tuple[str, ...]:
    """Split a name into words: 'OOF_predClose-lo-90' gives oof, pred, close, lo and 90."""
    if not name.isascii():
        for spellings, word in _UNSPACED.items():
            name = re.sub(f"({spellings})[值値값]?", word, name)
    return tuple(word.casefold() for word in WORD.findall(name))


def says(name: str, among: Iterable[str]) -> bool:
    """Whether the name has any of these words."""
    return not set(words(name)).isdisjoint(among)


def says_error(name: str, target: str) -> bool:
    """Whether the name is that of a model's error.

    A word of the target does not count: 'pred_loss' predicts 'loss'. A standard error is a spread.
    """
    return says(name, ERROR - set(words(target))) and not says(name, ("std", "standard"))


def says_output(name: str) -> bool:
    return says(name, PREDICTION | PROBABILITY)


def says_p_value(name: str) -> bool:
    return bool(_P_VALUE.search(name))


def subject(name: str) -> frozenset[str]:
    """What a column is about: 'Pred_Close' and 'close_actual' are both about close."""
    return frozenset(words(name)) - PREDICTION - PROBABILITY - TRUTH
