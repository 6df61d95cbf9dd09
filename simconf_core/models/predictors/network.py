"""A small neural network, trained by a fixed number of Adam steps whose rate falls to zero.

scikit-learn's has no such schedule, and takes many times as long to get as close.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.models.predictors.base import Rows, as_outputs, check_standardising, standardising
from simconf_core.models.predictors.checks import require, require_shape
from simconf_core.models.predictors.threads import one_blas_thread

HIDDEN = (64, 32)
BATCH = 256
_LEARNING_RATE = 0.02
_INPUT_LIMIT = 8.0  # In standard deviations. An outlier is clipped to it.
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
        inputs = np.clip((rows.matrix - mean) / spread, -_INPUT_LIMIT, _INPUT_LIMIT).astype(
            np.float32
        )
        if truth.dtype.kind == "i":
            centre, scale, targets = 0.0, 1.0, truth[:, None] == np.unique(truth)
        else:
            centre, scale = float(truth.mean()), float(truth.std()) or 1.0
            targets = ((truth - centre) / scale).astype(np.float32)[:, None]
        with one_blas_thread():
            layers = _train(inputs, targets, np.random.default_rng([seed, 4]), steps)
        return cls(mean, spread, tuple(_on_grid(a.astype(float)) for a in layers), centre, scale)

    def predict(self, rows: Rows) -> Floats:
        sums = np.empty((len(rows), self.layers[-1].shape[1]))
        for start in range(0, len(rows), _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            values = np.clip(
                (rows.matrix[block] - self.mean) / self.spread, -_INPUT_LIMIT, _INPUT_LIMIT
            )
            for depth, layer in enumerate(self.layers):
                values = _on_grid(_activation(values)[0] if depth else values) @ layer[:-1]
                values += layer[-1]
            sums[block] = values
        return as_outputs(sums * self.scale + self.centre)

    def check(self, columns: int, classes: int) -> None:
        require(self.layers and classes != 1, "a network has no layers, or other classes")
        check_standardising(self.mean, self.spread, columns)
        for layer in self.layers:
            require_shape(layer, columns + 1, None)
            columns = layer.shape[1]
        require(columns == (classes or 1), "a model has other classes")


def _on_grid(values: Floats) -> Floats:
    """Round to the grid, in place. Adding so large a number drops the lower bits."""
    values += 1.5 * 2**52 / _GRID
    values -= 1.5 * 2**52 / _GRID
    return values


def _activation(sums: Floats) -> tuple[Floats, Floats]:
    """A hard swish, which is a smoother max(x, 0), and the share of x that it lets through."""
    gate = sums * 0.25
    gate += 0.5
    np.clip(gate, 0, 1, out=gate)
    return sums * gate, gate


def _train(
    inputs: Floats, targets: np.ndarray, random: np.random.Generator, steps: int
) -> list[Floats]:
    """The layers are views of one array, so that a step updates them all at once."""
    shapes = [(a + 1, b) for a, b in pairwise([inputs.shape[1], *HIDDEN, targets.shape[1]])]
    ends = np.cumsum([a * b for a, b in shapes])
    weights, gradient, first_moment, second_moment = np.zeros((4, ends[-1]), np.float32)
    layers, layer_gradients = (
        [part.reshape(shape) for part, shape in zip(np.split(flat, ends), shapes, strict=False)]
        for flat in (weights, gradient)
    )
    for layer in layers:
        layer[:-1] = random.normal(size=layer[:-1].shape) / np.sqrt(len(layer))
    batch, weight_decay = min(BATCH, len(inputs)), min(300 / len(inputs), 1.0)
    passes = [random.permutation(len(inputs)) for _ in range(steps * batch // len(inputs) + 1)]
    order, ones = np.concatenate(passes), np.ones(batch, np.float32)
    for step in range(1, steps + 1):
        rows = order[(step - 1) * batch : step * batch]
        values, derivatives = [inputs[rows]], []
        for layer in layers[:-1]:
            sums = values[-1] @ layer[:-1] + layer[-1]
            activated, gate = _activation(sums)
            values.append(activated)
            derivatives.append(gate + (np.abs(sums) < 2) * sums * np.float32(0.25))
        found = values[-1] @ layers[-1][:-1] + layers[-1][-1]
        if targets.dtype == bool:
            found = np.exp(np.maximum(found - found.max(axis=1, keepdims=True), -30))
            found /= found.sum(axis=1, keepdims=True)
        error = np.clip(found - targets[rows], -1, 1)  # Huber's loss, for outliers.
        for at in reversed(range(len(layers))):
            np.matmul(values[at].T, error, out=layer_gradients[at][:-1])
            np.matmul(ones, error, out=layer_gradients[at][-1])
            if at:
                error = (error @ layers[at][:-1].T) * derivatives[at - 1]
        gradient += 1e-12  # It avoids subnormal numbers, which are slow.
        first_moment += 0.1 * (gradient - first_moment)
        second_moment += 0.01 * (gradient * gradient - second_moment)
        rate = _LEARNING_RATE * min(10 * step / steps, (1 - step / (steps + 1)) / 0.9)
        weights *= 1 - rate * weight_decay
        weights -= rate * (1 - 0.99**step) ** 0.5 * first_moment / (np.sqrt(second_moment) + 1e-6)
    return layers
