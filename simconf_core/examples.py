"""Tables to try simconf on. None needs a network."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simconf_core.plan import Plan


@dataclass(frozen=True)
class Example:
    title: str
    about: str
    table: Callable[[], pd.DataFrame]
    plan: Plan


def simulation(rows: int = 5000, seed: int = 0) -> pd.DataFrame:
    """Sarkar and Kuchibhotla's Pois(sin²X + 0.1) + 0.03X + ε₁ + 1(U < 0.01)ε₂."""
    random = np.random.default_rng(seed)
    x = random.uniform(1, 5, rows)
    noise = random.normal(size=rows) + (random.random(rows) < 0.01) * random.normal(size=rows)
    return pd.DataFrame({"x": x, "y": random.poisson(np.sin(x) ** 2 + 0.1) + 0.03 * x + noise})


def simulation_errors() -> np.ndarray:
    """The absolute errors of the simulation's true mean: scores that need no fitting."""
    x, y = simulation(100_000).to_numpy().T
    return np.abs(y - (np.sin(x) ** 2 + 0.1 + 0.03 * x))


def _homes(rows: int = 5000) -> pd.DataFrame:
    """Prices are less certain for large homes, and for those that need work."""
    random = np.random.default_rng(0)
    area = np.clip(random.normal(110, 38, rows), 28, 230).round()
    distance = random.uniform(0.3, 18, rows).round(1)
    condition = random.choice(3, rows, p=[0.2, 0.55, 0.25])
    garden = random.random(rows) < distance / 24
    value = area * (3900 - 70 * distance) * np.array([0.85, 1, 1.12])[condition] + 18_000 * garden
    noise = np.array([0.17, 0.12, 0.11])[condition] * random.normal(size=rows)
    return pd.DataFrame(
        {
            "listing_id": [f"H{number}" for number in 10_000 + random.permutation(rows)],
            "area_m2": area.astype(int),
            "bedrooms": np.clip(area / 35 + random.normal(0, 0.6, rows), 1, 6).round().astype(int),
            "km_to_centre": distance,
            "condition": np.array(["needs work", "good", "renovated"])[condition],
            "garden": np.where(garden, "yes", "no"),
            "price": (value * np.exp(noise)).round(-2),
        }
    )


def _shuffled(frame: pd.DataFrame) -> pd.DataFrame:
    """The order in which a set was put together would pass for a drift."""
    order = np.random.default_rng(0).permutation(len(frame))
    return frame.iloc[order].reset_index(drop=True)


def uneven_classifier() -> pd.DataFrame:
    """Probabilities that tie, from a model whose surest rows are not its best."""
    random = np.random.default_rng(0)
    p = random.integers(1, 80, 20_000) / 80
    chance = p + 0.12 * np.sin(25 * p) - 0.25 * (p > 0.95)
    return pd.DataFrame({"p": p, "y": random.random(len(p)) < chance})


def _clinic() -> pd.DataFrame:
    """Each patient has a level of their own, which a model can learn only for patients it knows."""
    random, count = np.random.default_rng(0), 1000
    patient = np.repeat(np.arange(count), random.integers(2, 9, count))
    age, height = random.integers(30, 85, count), random.normal(171, 9, count).round(1)
    own = 95 + 0.5 * age + random.normal(0, 3 + age / 12)
    dose, salt = random.choice([0, 5, 10, 20], len(patient)), random.gamma(9, 1, len(patient))
    pressure = own[patient] - 0.9 * dose + 1.5 * salt + random.normal(0, 3, len(patient))
    visits = {
        "age": age[patient],
        "height_cm": height[patient],
        "dose_mg": dose,
        "salt_g": salt.round(1),
    }
    return pd.DataFrame({"patient": 1001 + patient, **visits, "blood_pressure": pressure.round(1)})


def _shops() -> pd.DataFrame:
    """A backtest: each day, the sales of 8 shops are forecast for each of the next 7 days.

    Demand wanders, so errors grow with the horizon. From 1 October it is twice as erratic.
    """
    random, days = np.random.default_rng(0), pd.date_range("2025-01-01", "2025-12-31")
    sizes = {
        "Airport": 9000,
        "Centre": 4000,
        "Station": 2200,
        "Harbour": 1100,
        "Campus": 600,
        "Old town": 300,
        "Village": 140,
        "Kiosk": 60,
    }
    week = np.array([0.85, 0.85, 0.9, 1, 1.2, 1.4, 0.8])[days.day_of_week]
    usual = np.outer(week, list(sizes.values()))
    unrest = np.where(days >= "2025-10-01", 2, 1)[:, None]
    demand, memory = unrest * random.normal(0, 0.04, usual.shape), 0.9
    for today in range(1, len(days)):
        demand[today] += memory * demand[today - 1]
    sales = usual * np.exp(demand + unrest * random.normal(0, 0.02, usual.shape))
    origin, ahead, shop = np.indices((len(days), 7, len(sizes))).reshape(3, -1)
    known = origin + ahead + 1 < len(days)
    origin, ahead, shop = origin[known], ahead[known] + 1, shop[known]
    day = origin + ahead
    forecast = usual[day, shop] * (sales / usual)[origin, shop] ** (memory**ahead)
    return pd.DataFrame(
        {
            "shop": np.array(list(sizes))[shop],
            "made_on": days[origin],
            "date": days[day],
            "forecast": forecast.round(1),
            "sales": sales[day, shop].round(1),
        }
    )


def _digits() -> pd.DataFrame:
    from sklearn.datasets import load_digits

    return load_digits(as_frame=True).frame.astype(int).rename(columns={"target": "digit"})


def _breast_cancer() -> pd.DataFrame:
    from sklearn.datasets import load_breast_cancer

    data = load_breast_cancer(as_frame=True)
    return _shuffled(data.data.assign(diagnosis=data.target_names[data.target]))


def _two_clouds() -> pd.DataFrame:
    random = np.random.default_rng(0)
    angle = random.uniform(0, np.pi, 3000)
    arc = np.column_stack([3 * np.cos(angle), 3 * np.sin(angle)]) + random.normal(0, 0.3, (3000, 2))
    points = np.where(random.random((3000, 1)) < 0.7, arc, random.normal(0, 0.5, (3000, 2)))
    return pd.DataFrame(points.round(4), columns=["x", "y"])


# The two small tables are so easy that few rows are in doubt. Their plans leave enough of those
# among the calibration and test rows for the slider to move all along.
EXAMPLES = {
    "homes": Example(
        "Home prices (simulated)", "5,000 made-up sales, a price to predict", _homes, Plan("price")
    ),
    "digits": Example(
        "Handwritten digits",
        "1,797 small images, 10 classes",
        _digits,
        Plan("digit", model="forest", score="lac"),
    ),
    "breast-cancer": Example(
        "Breast cancer",
        "569 biopsies, benign or malignant",
        _breast_cancer,
        Plan("diagnosis", model="forest", score="lac", split=(120, 270, 179)),
    ),
    "patients": Example(
        "New patients (simulated)",
        "1,000 made-up patients with several visits each",
        _clinic,
        Plan("blood_pressure", unit="patient", effort="quick"),
    ),
    "sales": Example(
        "Next week's sales (simulated)",
        "8 made-up shops, large and small, forecast 1 to 7 days ahead",
        _shops,
        Plan("sales", predictions="forecast", time="date", origin="made_on", series="shop"),
    ),
    "simulation": Example(
        "The paper's simulation", "5,000 simulated rows, a number to predict", simulation, Plan("y")
    ),
    "density": Example(
        "An arc and a cloud (simulated)",
        "3,000 points, find the unusual ones",
        _two_clouds,
        Plan(task="density"),
    ),
}
