"""A small neural network, trained by a set number of Adam's steps that shrink to nothing.

scikit-learn's has no such schedule, and takes many times as long to get as close.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.models.checks import require, shaped
from simconf_core.models.estimators import Rows, as_outputs, check_standardising, standardising
from simconf_core.models.threads import one_blas_thread

HIDDEN = (64, 32)
BATCH = 256
_RATE = 0.02
_FARTHEST = 8.0  # In standard deviations. A wild value counts as this far out.
# Weights and inputs are multiples of 1/_GRID, so their sums are exact in any order.
_GRID = 2.0**18
_BLOCK_ROWS = 500


@dataclass(frozen=True, eq=False)
class Network:
    mean: Floats
    spread: Floats
    # For each layer, its weights and then a row of offsets. The last is in units of `scale`.
    layers: tuple[Floats, ...]
    centre: float
    scale: float

    @classmethod
    def fit(cls, rows: Rows, truth: np.ndarray, seed: int, steps: int) -> "Network":
        mean, spread = standardising(rows.matrix)
        inputs = np.clip((rows.matrix - mean) / spread, -_FARTHEST, _FARTHEST).astype(np.float32)
        if truth.dtype.kind == "i":
            centre, scale, wanted = 0.0, 1.0, truth[:, None] == np.unique(truth)
        else:
            centre, scale = float(truth.mean()), float(truth.std()) or 1.0
            wanted = ((truth - centre) / scale).astype(np.float32)[:, None]
        with one_blas_thread():
            layers = _train(inputs, wanted, np.random.default_rng([seed, 4]), steps)
        return cls(mean, spread, tuple(_on_grid(a.astype(float)) for a in layers), centre, scale)

    def predict(self, rows: Rows) -> Floats:
        sums = np.empty((len(rows), self.layers[-1].shape[1]))
        for start in range(0, len(rows), _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            values = np.clip((rows.matrix[block] - self.mean) / self.spread, -_FARTHEST, _FARTHEST)
            for depth, layer in enumerate(self.layers):
                values = _on_grid(_bend(values)[0] if depth else values) @ layer[:-1]
                values += layer[-1]
            sums[block] = values
        return as_outputs(sums * self.scale + self.centre)

    def check(self, columns: int, classes: int) -> None:
        require(self.layers and classes != 1, "a network has no layers, or other classes")
        check_standardising(self.mean, self.spread, columns)
        for layer in self.layers:
            shaped(layer, columns + 1, None)
            columns = layer.shape[1]
        require(columns == (classes or 1), "a model has other classes")


def _on_grid(values: Floats) -> Floats:
    """Adding so large a number drops the lower bits."""
    values += 1.5 * 2**52 / _GRID
    values -= 1.5 * 2**52 / _GRID
    return values


def _bend(sums: Floats) -> tuple[Floats, Floats]:
    """A gentle max(x, 0), and the share of x that it lets through."""
    gate = sums * 0.25
    gate += 0.5
    np.clip(gate, 0, 1, out=gate)
    return sums * gate, gate


def _train(
    inputs: Floats, wanted: np.ndarray, random: np.random.Generator, steps: int
) -> list[Floats]:
    """The layers are views of one array, so that a step updates them all at once."""
    shapes = [(a + 1, b) for a, b in pairwise([inputs.shape[1], *HIDDEN, wanted.shape[1]])]
    ends = np.cumsum([a * b for a, b in shapes])
    weights, slopes, momentum, energy = np.zeros((4, ends[-1]), np.float32)
    layers, of_layers = (
        [part.reshape(shape) for part, shape in zip(np.split(flat, ends), shapes, strict=False)]
        for flat in (weights, slopes)
    )
    for layer in layers:
        layer[:-1] = random.normal(size=layer[:-1].shape) / np.sqrt(len(layer))
    batch, decay = min(BATCH, len(inputs)), min(300 / len(inputs), 1.0)
    passes = [random.permutation(len(inputs)) for _ in range(steps * batch // len(inputs) + 1)]
    order, ones = np.concatenate(passes), np.ones(batch, np.float32)
    for step in range(1, steps + 1):
        rows = order[(step - 1) * batch : step * batch]
        values, bends = [inputs[rows]], []
        for layer in layers[:-1]:
            sums = values[-1] @ layer[:-1] + layer[-1]
            bent, gate = _bend(sums)
            values.append(bent)
            bends.append(gate + (np.abs(sums) < 2) * sums * np.float32(0.25))
        found = values[-1] @ layers[-1][:-1] + layers[-1][-1]
        if wanted.dtype == bool:
            found = np.exp(np.maximum(found - found.max(axis=1, keepdims=True), -30))
            found /= found.sum(axis=1, keepdims=True)
        error = np.clip(found - wanted[rows], -1, 1)  # Huber's loss, for wild targets.
        for at in reversed(range(len(layers))):
            np.matmul(values[at].T, error, out=of_layers[at][:-1])
            np.matmul(ones, error, out=of_layers[at][-1])
            if at:
                error = (error @ layers[at][:-1].T) * bends[at - 1]
        slopes += 1e-12  # Arithmetic on numbers that dwindle to nothing is slow.
        momentum += 0.1 * (slopes - momentum)
        energy += 0.01 * (slopes * slopes - energy)
        rate = _RATE * min(10 * step / steps, (1 - step / (steps + 1)) / 0.9)
        weights *= 1 - rate * decay
        weights -= rate * (1 - 0.99**step) ** 0.5 * momentum / (np.sqrt(energy) + 1e-6)
    return layers
