"""Checks on a model's arrays, made before any that came from a file are used."""

import numpy as np


def require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(f"The stored model is damaged: {what}.")


def require_shape(array: np.ndarray, *shape: int | None) -> None:
    """None stands for any length but 0."""
    sizes = zip(array.shape, shape, strict=False)
    fits = array.ndim == len(shape) and all(n > 0 if m is None else n == m for n, m in sizes)
    require(fits, f"an array has the shape {array.shape}")


def require_indices(indices: np.ndarray, stop: int, start: int = 0) -> None:
    inside = not indices.size or (start <= int(indices.min()) and int(indices.max()) < stop)
    require(inside, "an index is out of range")


def compact(indices: np.ndarray) -> np.ndarray:
    """The indices in the narrowest signed type that holds them."""
    return indices.astype(np.min_scalar_type(-int(indices.max(initial=0)) - 1))
