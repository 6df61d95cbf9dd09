"""The public data files, which are not part of the project."""

import os
import sys
from pathlib import Path
from typing import Any

import pandas as pd

import simconf_core as sc


def path(name: str) -> Path:
    if not (folder := os.environ.get("SIMCONF_TEST_DATA")):
        sys.exit("Set SIMCONF_TEST_DATA to the folder that holds the data files.")
    return Path(folder) / name


def read(name: str, **options: Any) -> pd.DataFrame:
    return sc.read_table(path(name), **options).frame


def cifar() -> pd.DataFrame:
    """A network's probabilities for the 10,000 test images, and then the label."""
    return read("cifar10_test_set_pyx.npy", labels=path("cifar10_test_set_original_labels.npy"))
