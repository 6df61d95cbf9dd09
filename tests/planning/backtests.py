"""Small backtests, in the layouts that forecasting libraries write."""

import numpy as np
import pandas as pd


def nixtla(series=3, origins=60, horizons=4, step=1):
    """Random walks of different sizes, each forecast by its last value."""
    random, days = np.random.default_rng(0), origins * step + horizons + 1
    walks = (100 + random.normal(size=(days, series)).cumsum(axis=0)) * 2.0 ** np.arange(series)
    own, origin, ahead = np.indices((series, origins, horizons)).reshape(3, -1)
    origin, dates = origin * step, pd.date_range("2024-01-01", periods=days)
    return pd.DataFrame(
        {
            "unique_id": [f"s{number}" for number in own],
            "ds": dates[origin + ahead + 1],
            "cutoff": dates[origin],
            "y": walks[origin + ahead + 1, own].round(3),
            "HW": walks[origin, own].round(3),
        }
    )


def named(frame=None, **names):
    return (nixtla() if frame is None else frame).rename(columns={"HW": "yhat", **names})


def with_horizon(name, frame=None):
    frame = named() if frame is None else frame
    return frame.assign(**{name: (frame["ds"] - frame["cutoff"]).dt.days}).drop(columns="cutoff")


def numbered(frame):
    """With the days counted from 0."""
    first = frame["cutoff"].min()
    return frame.assign(**{name: (frame[name] - first).dt.days for name in ("ds", "cutoff")})


def prophet():
    frame = named(nixtla(1, 60, 10, step=5)).drop(columns="unique_id")
    frame = frame.assign(yhat_lower=frame["yhat"] - 3, yhat_upper=frame["yhat"] + 3)
    return frame[["ds", "yhat", "yhat_lower", "yhat_upper", "y", "cutoff"]]


def fable():
    frame = nixtla()
    windows = {".id": pd.factorize(frame["cutoff"])[0] + 1, ".model": "ets"}
    names = {"unique_id": "Purpose", "ds": "Date", "HW": ".mean"}
    return with_horizon("h", frame.assign(**windows)).rename(columns=names)


def hub(origin="reference_date"):
    """With a row for each quantile."""
    frame = named(unique_id="location", ds="target_end_date", cutoff=origin, HW="value")
    frame["horizon"] = (frame["target_end_date"] - frame[origin]).dt.days
    return pd.concat([frame.assign(output_type_id=q) for q in (0.1, 0.5, 0.9)], ignore_index=True)
