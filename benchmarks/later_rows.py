"""Daily updates on the air quality series, beside a frozen threshold and MAPIE's ACI."""

import argparse
import time
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from mapie.regression import TimeSeriesRegressor
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.ensemble import RandomForestRegressor

import simconf_core as sc
from benchmarks import plots, public_data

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


def tracked(analysis: sc.Analysis, days: list[pd.DataFrame], refits: bool) -> Iterator[Day]:
    for number, rows in enumerate(days, 1):
        ends, start = intervals(analysis, rows), time.perf_counter()
        analysis = analysis.update(rows, refit=refits and number % REFIT_DAYS == 0)
        yield ends, time.perf_counter() - start


def as_numbers(rows: pd.DataFrame) -> pd.DataFrame:
    inputs = rows.drop(columns=TARGET).select_dtypes("number").astype(float)
    hour = rows["Time"].astype("str").str[:2].astype(int)
    return inputs.assign(hour=hour, weekday=rows["Date"].dt.weekday)


def forest_on(rows: pd.DataFrame) -> RandomForestRegressor:
    return RandomForestRegressor(TREES, random_state=0).fit(as_numbers(rows), rows[TARGET])


def mapie(analysis: sc.Analysis, days: list[pd.DataFrame], refits: bool) -> Iterator[Day]:
    """It trains on simconf's training rows, and conformalizes on the rest of the first days."""
    train = analysis.rows("train")
    rest = pd.concat([analysis.rows("calibration"), analysis.rows("test")])
    forest, levels = forest_on(train), [1 - alpha for alpha in ALPHAS]

    def given(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        return forest.predict(as_numbers(rows))[:, None], rows[TARGET].to_numpy(dtype=float)

    peer = TimeSeriesRegressor(Given().fit(), method="aci", cv="prefit").fit(*given(rest))
    for number, rows in enumerate(days, 1):
        ends = peer.predict(given(rows)[0], confidence_level=levels, allow_infinite_bounds=True)[1]
        start, batch = time.perf_counter(), given(rows)
        peer.adapt_conformal_inference(*batch, gamma=GAMMA)
        peer.update(*batch)
        if refits and number % REFIT_DAYS == 0:
            forest = forest_on(pd.concat([train, rest, *days[:number]]))
        yield ends, time.perf_counter() - start


def cells(ends: np.ndarray, truth: np.ndarray) -> Iterator[str]:
    for lower, upper in ends.T:
        widths, held = (
            np.nan_to_num(upper - lower, posinf=np.inf),
            (lower <= truth) & (truth <= upper),
        )
        endless = np.isinf(widths)
        more = f", {endless.mean():.0%} ∞" * bool(endless.any())
        yield f"{held.mean():.3f} ({widths[~endless].clip(0).mean():.3g}{more})"


def measure(form: str) -> None:
    days = [rows for _, rows in FORMS[form]().groupby("Date")]
    first = int(FIRST_SHARE * len(days))
    analysis, days = sc.analyze(pd.concat(days[:first]), sc.Plan(TARGET, time="Date")), days[first:]
    later = pd.concat(days)
    print(f"\n{form}: {analysis}, {first} first days, {len(days)} later of {len(later):,} rows")
    methods = {
        "Frozen threshold": iter([(intervals(analysis, later), np.nan)]),
        "simconf": tracked(analysis, days, refits=False),
        "MAPIE": mapie(analysis, days, refits=False),
        "simconf, refitted": tracked(analysis, days, refits=True),
        "MAPIE, refitted": mapie(analysis, days, refits=True),
    }

    def line(name: str) -> list[str]:
        ends, seconds = zip(*methods[name], strict=True)
        found = cells(np.concatenate(ends), later[TARGET].to_numpy(dtype=float))
        return [name, *found, f"{1000 * np.median(seconds):.0f}".replace("nan", "")]

    header = ["Method", *(f"α = {alpha}" for alpha in ALPHAS), "Median update, ms"]
    plots.print_table(header, map(line, methods))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=list(FORMS))
    warnings.simplefilter("ignore")
    for form in parser.parse_args().forms:
        measure(form)


if __name__ == "__main__":
    main()
