"""From probabilities to coverage and mean size at 500 values of α, beside MAPIE and crepes."""

import statistics
import time
import warnings
from collections.abc import Callable

import numpy as np
from crepes import ConformalClassifier
from crepes.extras import hinge
from mapie.classification import SplitConformalClassifier
from sklearn.base import BaseEstimator, ClassifierMixin

import simconf_core as sc
from benchmarks.workloads import probability_table
from simconf_core.bands.catalog import cached_band

ROWS, CLASSES, REPEATS = 10_000, 10, 21
ALPHAS = np.arange(1, 501) / 1000
TABLE = probability_table(2 * ROWS, CLASSES)
SHARES, LABELS = np.ascontiguousarray(TABLE.iloc[:, :CLASSES]), TABLE["label"].to_numpy()


class Given(ClassifierMixin, BaseEstimator):
    """A fitted model whose features are its probabilities."""

    def fit(self, *_: object) -> "Given":
        self.classes_ = np.arange(CLASSES)
        return self

    def predict_proba(self, shares: np.ndarray) -> np.ndarray:
        return shares

    def predict(self, shares: np.ndarray) -> np.ndarray:
        return shares.argmax(axis=1)


def simconf(score: str, cold: bool) -> np.ndarray:
    if cold:
        cached_band.cache_clear()
    plan = sc.Plan("label", predictions="auto", score=score, allow_empty=True)
    return sc.analyze(TABLE, plan).curve()[["test_coverage", "mean_size"]].to_numpy()


def mapie(score: str) -> np.ndarray:
    model = SplitConformalClassifier(Given().fit(), (1 - ALPHAS).tolist(), score, prefit=True)
    sets = model.conformalize(SHARES[:ROWS], LABELS[:ROWS]).predict_set(SHARES[ROWS:])[1]
    held = sets[np.arange(ROWS), LABELS[ROWS:]]
    return np.column_stack([held.mean(axis=0), sets.sum(axis=1).mean(axis=0)])


def crepes() -> np.ndarray:
    """The p-values once, then a comparison for each α."""
    model = ConformalClassifier().fit(hinge(SHARES[:ROWS], np.arange(CLASSES), LABELS[:ROWS]))
    p_values = model.predict_p(hinge(SHARES[ROWS:]), smoothing=False)
    own = p_values[np.arange(ROWS), LABELS[ROWS:]]
    return np.array([((own > a).mean(), (p_values > a).sum() / ROWS) for a in ALPHAS])


def main() -> None:
    warnings.simplefilter("ignore")
    jobs: dict[str, Callable[[], np.ndarray]] = {
        "MAPIE, lac": lambda: mapie("lac"),
        "MAPIE, aps": lambda: mapie("aps"),
        "crepes, hinge (lac)": crepes,
        "simconf, lac, nothing cached": lambda: simconf("lac", cold=True),
        "simconf, aps, nothing cached": lambda: simconf("aps", cold=True),
        "simconf, lac, band cached": lambda: simconf("lac", cold=False),
        "simconf, aps, band cached": lambda: simconf("aps", cold=False),
    }
    times: dict[str, list[float]] = {name: [] for name in jobs}
    curves = {}
    for _ in range(REPEATS):  # In turns, so that a busy spell falls on all of them.
        for name, job in jobs.items():
            start = time.perf_counter()
            curves[name] = job()
            times[name].append(time.perf_counter() - start)
    # A busy host slows MAPIE more than simconf, so the best times are the harder test.
    for title, summary in (("median", statistics.median), ("best", min)):
        found = {name: summary(own) for name, own in times.items()}
        peer = min(seconds for name, seconds in found.items() if not name.startswith("simconf"))
        print(f"{'':30} {title:>9} {'× faster peer':>14}   coverage and size at α = 0.1")
        for name, seconds in found.items():
            print(
                f"{name:30} {seconds * 1000:6.1f} ms {peer / seconds:14.2f}   "
                f"{curves[name][99].round(3)}"
            )


if __name__ == "__main__":
    main()
