"""The exact probability that a band holds (Moscovich and Nadler 2017).

The sample is treated as a Poisson process of rate n. The distribution of its count is carried
from one boundary point to the next, what has crossed is cut off, and the result is conditioned on
a final count of n. Mass is only ever dropped, so truncation errs on the safe side.
"""

import numpy as np
from scipy.special import gammaln, xlogy

from simconf_core.arrays import Floats, Ints

_STANDARD_DEVIATIONS = 8  # The mass beyond this many is near machine precision.
_POISSON_TAIL = 12  # Extra counts, as a Poisson with a small mean has a longer tail than that.
_FFT_FROM = 400_000  # Multiplications past which the FFT beats direct convolution.


def holding_probability(lower: Floats | None, upper: Floats | None) -> float:
    """P(lower[j] ≤ U₍ⱼ₎ ≤ upper[j − 1] for j = 1..n). A side that is None always holds."""
    given = [side for side in (lower, upper) if side is not None]
    n = len(given[0]) - 1
    floor = np.zeros(n) if lower is None else np.maximum.accumulate(lower[1:])
    ceiling = np.ones(n) if upper is None else np.minimum.accumulate(upper[-2::-1])[::-1]
    if not np.all(floor < ceiling):  # This is also the case if a side has a NaN.
        return 0.0
    times = np.union1d(_distinct(floor), _distinct(ceiling))
    times = times[(times > 0) & (times < 1)]
    if not len(times):
        return 1.0

    fewest, most = _likely_counts(n * times, n * times * (1 - times))
    fewest = np.maximum(fewest, np.searchsorted(ceiling, times, side="right"))
    most = np.minimum(most, np.searchsorted(floor, times, side="left"))
    jumps, least_jumps = _poisson_kernels(n * np.diff(times, prepend=0))

    mass: Floats = np.ones(1)
    first = 0  # The count that mass[0] stands for.
    steps = zip(jumps, least_jumps.tolist(), fewest.tolist(), most.tolist(), strict=True)
    for jump, least_jump, low, high in steps:
        first += least_jump
        mass = _convolve(mass, jump)[max(low - first, 0) : max(high - first + 1, 0)]
        first = max(first, low)
        if not len(mass):
            return 0.0
    remaining_count = n - first - np.arange(len(mass))
    joint = mass @ _poisson_pmf(remaining_count, n * (1 - times[-1]))
    return min(float(joint / _poisson_pmf(np.array(n), n)), 1.0)


def _distinct(ordered: Floats) -> Floats:
    return ordered[np.append(True, ordered[1:] != ordered[:-1])]


def _likely_counts(mean: Floats, variance: Floats) -> tuple[Ints, Ints]:
    """The range of counts outside which the probability is negligible."""
    reach = _STANDARD_DEVIATIONS * np.sqrt(variance) + _POISSON_TAIL
    return np.maximum(mean - reach, 0).astype(int), np.ceil(mean + reach).astype(int)


def _poisson_pmf(count: Ints, mean: Floats | float) -> Floats:
    return np.exp(xlogy(count, mean) - mean - gammaln(count + 1))


def _poisson_kernels(means: Floats) -> tuple[list[Floats], Ints]:
    """Each step's Poisson probabilities in reverse, and the count at which they start."""
    # Evenly spaced stops give the same mean up to rounding, so they can share a kernel.
    _, sample, which = np.unique(means.round(10), return_index=True, return_inverse=True)
    means = means[sample]
    low, high = _likely_counts(means, means)
    lengths = high - low + 1
    ends = np.cumsum(lengths)
    counts = np.repeat(ends - 1 + low, lengths) - np.arange(ends[-1])
    flat = _poisson_pmf(counts, np.repeat(means, lengths))
    kernels = [flat[a:b] for a, b in zip((ends - lengths).tolist(), ends.tolist(), strict=True)]
    return [kernels[index] for index in which.tolist()], low[which]


def _convolve(mass: Floats, reversed_jump: Floats) -> Floats:
    if len(mass) * len(reversed_jump) < _FFT_FROM:
        return np.correlate(mass, reversed_jump, "full")  # np.convolve would copy at every step.
    from scipy import fft  # Slow to import, and needed only for very many scores.

    jump = reversed_jump[::-1]
    size = len(mass) + len(jump) - 1
    padded = fft.next_fast_len(size, real=True)
    return fft.irfft(fft.rfft(mass, padded) * fft.rfft(jump, padded), padded)[:size]
