"""The alarm on files that are not in their order of arrival."""

import numpy as np
import pandas as pd
import pytest

from simconf_core.frames.order import sorting_column
from simconf_core.guarantees.alarm import log_evidence_in_any_order
from tests.samples import supplied


def orders(rows, seed, noise=1.0):
    """Large orders and one region are missed more, so any order by them has bad stretches."""
    random = np.random.default_rng(seed)
    size, region = random.gamma(2, size=rows), random.choice(["north", "south", "west"], rows)
    spread = noise * (0.2 + size) * np.where(region == "west", 3, 1)
    return pd.DataFrame(
        {"size": size, "region": region, "pred": 0.0, "y": random.normal(0, spread)}
    )


ANALYSIS = supplied(orders(20_000, 0), "pred")
ORDERS = {
    "size": lambda rows: rows.sort_values("size"),
    "size, falling": lambda rows: rows.sort_values("size", ascending=False),
    "size, with gaps": lambda rows: rows.assign(
        size=rows["size"].mask(rows.index < 50)
    ).sort_values("size"),
    "size, then numbered": lambda rows: rows.sort_values("size", ignore_index=True).reset_index(),
    "size, in three files": lambda rows: (
        rows.assign(part=rows.index % 3).sort_values(["part", "size"]).drop(columns="part")
    ),
    "size, within each day": lambda rows: rows.assign(
        date=pd.Timestamp("2024-01-01") + pd.to_timedelta(rows.index // 400, "D")
    ).sort_values(["date", "size"]),
    "region": lambda rows: rows.sort_values("region", ascending=False),
    "region, each in time order": lambda rows: rows.assign(
        date=pd.Timestamp("2024-01-01") + pd.to_timedelta(rows.index // 10, "D")
    ).sort_values(["region", "date"], ascending=[False, True]),
    "their scores": lambda rows: rows.sort_values("y", key=np.abs),
    "their scores, with a sign": lambda rows: (
        rows.sort_values("y").eval("pred = 100 * size").eval("y = y + pred")
    ),
    "size, then more rows": lambda rows: pd.concat([rows[:1500].sort_values("size"), rows[1500:]]),
    "size, after other rows": lambda rows: pd.concat([rows[:500], rows[500:].sort_values("size")]),
    "region, then more rows": lambda rows: pd.concat(
        [rows[:1200].sort_values("region"), rows[1200:]]
    ),
}


@pytest.mark.parametrize("order", ORDERS)
def test_a_sound_file_does_not_ring_for_its_order(order):
    results = [ANALYSIS.check(ORDERS[order](orders(2000, seed)), 0.1) for seed in range(1, 9)]
    crossed = [(own.history["evidence"] >= own.history["rings_at"]).any() for own in results]
    assert sum(crossed) >= 4, "the evidence that follows the order would have rung"
    assert not any(own.alarm for own in results)
    assert order.split(",")[0] in results[0].message and "order of arrival" in results[0].message
    assert ANALYSIS.check(ORDERS[order](orders(2000, 1, noise=1.5)), 0.1).alarm


@pytest.mark.parametrize(
    "columns",
    [
        lambda n: {},
        lambda n: {"batch_id": np.arange(n) // 100, "year": 2023 + np.arange(n) // 3000},
        lambda n: {"order_no": np.arange(n) * 7 + np.arange(n) % 3},
        lambda n: {
            "date": pd.Timestamp("2024") + pd.to_timedelta(np.arange(n) // 200, "D"),
            "hour": np.arange(n) % 200 // 9,
            "total": np.sqrt(np.arange(n)),
        },
        lambda n: {"row": np.arange(n), "order_id": np.arange(n) * 7 + np.arange(n) % 3},
        lambda n: {"ticket": [f"T{at:06}" for at in range(n)]},
        lambda n: {"hour": np.arange(n) % 24, "shop": np.arange(n) % 12},
        lambda n: {
            "at": pd.date_range("2024", periods=n, freq="h"),
            "version": np.arange(n) > 4999,
        },
        lambda n: {"sensor": np.where(np.arange(n) < 5000, np.sin(np.arange(n) * 7919.0), 0)},
    ],
)
def test_a_file_in_order_of_arrival_rings_as_soon_as_the_evidence_crosses(columns):
    rows = pd.concat([orders(5000, 1), orders(100, 2, noise=3)], ignore_index=True)
    result = ANALYSIS.check(rows.assign(**columns(len(rows))), 0.1)
    history = result.history
    assert result.row == history["row"][history["evidence"] >= history["rings_at"]].min() > 5000
    assert "sorted" not in result.message and " in rows " in result.message
    assert log_evidence_in_any_order(~history["held"].to_numpy(), 0.1) < np.log(20)


def test_the_evidence_of_a_whole_file_is_the_mean_of_its_likelihood_ratios():
    from scipy.stats import binom

    ratios, missed = np.array([1.25, 1.5, 2, 3, 5, 10]), np.arange(200) < 31
    raised = ratios * 0.1 / (0.9 + ratios * 0.1)
    expected = np.mean(binom.pmf(31, 200, raised) / binom.pmf(31, 200, 0.1))
    assert np.exp(log_evidence_in_any_order(missed, 0.1)) == pytest.approx(expected)


@pytest.mark.parametrize("rows", [15, 40, 300])
def test_rows_in_a_random_order_do_not_pass_for_sorted(rows):
    found = [sorting_column(orders(rows, seed), ["pred", "y"]) for seed in range(60)]
    assert set(found) == {None}


@pytest.mark.slow
def test_a_growing_file_that_is_sorted_anew_at_every_look_rarely_rings():
    """The bound is exactly true here, and the worst rows always come first."""
    analysis = supplied(pd.DataFrame({"pred": 0.0, "y": np.linspace(0, 1, 4000)}), "pred")
    allowed, rung, naive = 1 - analysis.certificate(0.1)["coverage_lower"], [], []
    for seed in range(200):
        luck = np.random.default_rng(seed).random(1500)
        rows = pd.DataFrame({"luck": luck, "pred": 0.0, "y": 2.0 * (luck < allowed)})
        looks = [analysis.check(rows[:n].sort_values("luck"), 0.1) for n in (100, 300, 700, 1500)]
        rung.append(any(look.alarm for look in looks))
        naive.append(looks[-1].history["evidence"].max() >= 20)
    print("false alarms on sorted files", np.mean(rung), "by order alone", np.mean(naive))
    assert np.mean(rung) <= 0.05 and np.mean(naive) > 0.9
