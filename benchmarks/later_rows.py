"""Daily updates on the air quality series, beside a frozen threshold and MAPIE's ACI.

Each pair of methods has the same predictions.
"""

import argparse
import time
import warnings
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from mapie.regression import TimeSeriesRegressor
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.ensemble import RandomForestRegressor

import simconf_core as sc
from benchmarks import plots, public_data
from benchmarks.forecasts import interval_scores

FILE, TARGET, LEAK = "AirQualityUCI.csv", "C6H6(GT)", "PT08.S2(NMHC)"
ALPHAS = (0.05, 0.1, 0.2)
FIRST_SHARE, REFIT_DAYS, TREES = 0.4, 14, 100
GAMMA = 0.005
FORMS = {
    "fair": lambda: public_data.read(FILE, missing=[-200]).dropna(subset=TARGET).drop(columns=LEAK),
    "as-is": lambda: public_data.read(FILE),
}
# A day's intervals, as row × (lower, upper) × α, and the seconds of its update.
Day = tuple[np.ndarray, float]


class Given(RegressorMixin, BaseEstimator):
    """Its one feature is a prediction. MAPIE would otherwise call the forest for every row."""

    def fit(self, *_: object) -> "Given":
        self.n_features_in_, self.fitted_ = 1, True
        return self

    def predict(self, predictions: np.ndarray) -> np.ndarray:
        return np.asarray(predictions)[:, 0]


def intervals(analysis: sc.Analysis, rows: pd.DataFrame) -> np.ndarray:
    return np.dstack([analysis.predict(rows, alpha)[["lower", "upper"]] for alpha in ALPHAS])


def with_centre(analysis: sc.Analysis, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(given=analysis.predict(rows, 0.1)[["lower", "upper"]].mean(axis=1))


def tracked(
    analysis: sc.Analysis, days: list[pd.DataFrame], refits: bool
) -> Iterator[tuple[Day, pd.DataFrame]]:
    """Each day comes with its rows and their predictions."""
    for number, rows in enumerate(days, 1):
        ends, predicted = intervals(analysis, rows), with_centre(analysis, rows)
        start = time.perf_counter()
        analysis = analysis.update(rows, refit=refits and number % REFIT_DAYS == 0)
        yield (ends, time.perf_counter() - start), predicted


def as_numbers(rows: pd.DataFrame) -> pd.DataFrame:
    inputs = rows.drop(columns=TARGET).select_dtypes("number").astype(float)
    hour = rows["Time"].astype("str").str[:2].astype(int)
    return inputs.assign(hour=hour, weekday=rows["Date"].dt.weekday)


def by_forest(
    train: pd.DataFrame, rest: pd.DataFrame, days: list[pd.DataFrame]
) -> Iterator[pd.DataFrame]:
    """The rest of the first days, and then each later day, with a refitted forest's predictions."""
    parts = [train, rest, *days]
    for at, rows in enumerate(parts[1:], 1):
        if at == 1 or (at > 2 and (at - 2) % REFIT_DAYS == 0):
            known = pd.concat(parts[:at])
            forest = RandomForestRegressor(TREES, random_state=0)
            forest.fit(as_numbers(known), known[TARGET])
        yield rows.assign(given=forest.predict(as_numbers(rows)))


def mapie(rest: pd.DataFrame, days: Iterable[pd.DataFrame]) -> Iterator[Day]:
    """It conformalizes on the first days that did not train."""

    def given(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        return rows[["given"]].to_numpy(), rows[TARGET].to_numpy(dtype=float)

    levels = [1 - alpha for alpha in ALPHAS]
    peer = TimeSeriesRegressor(Given().fit(), method="aci", cv="prefit").fit(*given(rest))
    for rows in days:
        ends = peer.predict(given(rows)[0], confidence_level=levels, allow_infinite_bounds=True)[1]
        start, batch = time.perf_counter(), given(rows)
        peer.adapt_conformal_inference(*batch, gamma=GAMMA)
        peer.update(*batch)
        yield ends, time.perf_counter() - start


def cells(ends: np.ndarray, truth: np.ndarray) -> Iterator[str]:
    """The coverage, the mean finite width, and the interval score of the finite intervals."""
    for alpha, own in zip(ALPHAS, ends.T, strict=True):
        lower, upper = own
        widths, held = (
            np.nan_to_num(upper - lower, posinf=np.inf),
            (lower <= truth) & (truth <= upper),
        )
        endless = np.isinf(widths)
        more = f", {endless.mean():.0%} ∞" * bool(endless.any())
        score = interval_scores(own.T[~endless], truth[~endless], alpha).mean()
        yield f"{held.mean():.3f} ({widths[~endless].clip(0).mean():.3g}{more}; {score:.3g})"


def measure(form: str) -> None:
    days = [rows for _, rows in FORMS[form]().groupby("Date")]
    first = int(FIRST_SHARE * len(days))
    analysis, days = sc.analyze(pd.concat(days[:first]), sc.Plan(TARGET, time="Date")), days[first:]
    later = pd.concat(days)
    print(f"\n{form}: {analysis}, {first} first days, {len(days)} later of {len(later):,} rows")
    rest = pd.concat([analysis.rows("calibration"), analysis.rows("test")])
    methods = {"`auto`, frozen threshold": [(intervals(analysis, later), np.nan)]}
    for model, refits in {"`auto`": False, "`auto` refitted": True}.items():
        methods[f"{model}, simconf"], predicted = zip(*tracked(analysis, days, refits), strict=True)
        methods[f"{model}, MAPIE"] = mapie(with_centre(analysis, rest), predicted)
    rest, *days = by_forest(analysis.rows("train"), rest, days)
    supplied = sc.analyze(rest, sc.Plan(TARGET, predictions="given", time="Date"))
    methods["A forest refitted, simconf"] = (day for day, _ in tracked(supplied, days, False))
    methods["A forest refitted, MAPIE"] = mapie(rest, days)

    def line(name: str) -> list[str]:
        ends, seconds = zip(*methods[name], strict=True)
        found = cells(np.concatenate(ends), later[TARGET].to_numpy(dtype=float))
        return [name, *found, f"{1000 * np.median(seconds):.0f}".replace("nan", "")]

    header = ["Model and method", *(f"α = {alpha}" for alpha in ALPHAS), "Median update, ms"]
    plots.print_table(header, map(line, methods))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=list(FORMS))
    warnings.simplefilter("ignore")
    for form in parser.parse_args().forms:
        measure(form)


if __name__ == "__main__":
    main()
