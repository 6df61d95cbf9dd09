"""The mathematics of each kind of guarantee, one click away from Explore."""

from simconf_core.plan import Plan

_BAND = r"""
A score $s(x, y)$ is fixed from the training rows, and the set of a new row is
$\{y : s(x, y) \le t\}$. Its coverage is $F(t)$, where $F$ is the score's distribution function.
From the $n$ calibration scores, a confidence band $\ell$ satisfies

$$P\big(F(t) \ge \ell(t) \text{ for every } t\big) \ge 1 - \delta .$$

The threshold for $\alpha$ is the least calibration score with $\ell(t) \ge 1 - \alpha$. One event
covers every $t$, so it covers the $\alpha$ that you pick after looking. The band's level is
computed exactly. See Sarkar and Kuchibhotla, *Post-selection Inference for Conformal Prediction*,
arXiv:2304.06158.

Sets reach a hair past the threshold, to a cut-off, so that rounding loses no row that ties with it.
The upper bound comes from the band's other side. A one-sided band, such as `tight`, spends all of
$\delta$ on the lower side, so its upper bound is a separate statement at confidence $1 - \delta$.
"""
_UNITS = r"""
The units are the independent draws. One row of each calibration unit is drawn at random, so $n$ is
the number of those units. See Dunn, Wasserman and Ramdas (2023), on subsampling once.
"""
_TRACKING = r"""
Each $\alpha$ has a threshold $t$ on the score. After a batch of $m$ labelled rows, with
$w = \min(m, 24)$ and a fixed step $\eta$,

$$t \leftarrow t + \eta\, w\, (\text{the share of the batch that was missed} - \alpha).$$

Summing over the batches, the $w$-weighted share of misses is at most
$\alpha + (t_\text{now} - t_\text{start}) / (\eta \sum w)$. A threshold rises only after a miss,
so it stays below the highest score plus $24\eta$, and the gap shrinks as rows come. No
probability is used, so this holds for any data, any model and every $\alpha$. See Angelopoulos,
Candès and Tibshirani (2023), on quantile tracking.
"""
_LADDER = r"""
Rows are ranked by the model's confidence. Only $K \le 60$ thresholds are on offer, at ranks among
the calibration rows that are fixed beforehand. The rows above a threshold are independent draws,
so Clopper and Pearson's bound on the share that is right, at the level $\delta / K$, holds at all
of them at once. For flags that takes half of $\delta$. The other half goes to a confidence band
for the confidence of the positive rows, which bounds the recall of every threshold.
"""


def mathematics(plan: Plan) -> str:
    own = _TRACKING if plan.time else _BAND if plan.goal == "coverage" else _LADDER
    return own + _UNITS * bool(plan.unit)
