"""Small numerical choices that an analysis keeps for life, so that its sets never change."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Conventions:
    """The defaults are those of a new analysis. `storage` gives an old file its own."""

    # The share by which two probabilities may differ, from rounding, and still tie.
    tie_tolerance: float = 1e-6
    # Whether features are read in single precision, and a date's unseen cycles are left out.
    single_precision: bool = True
    # Whether a row's random draw comes from its columns as given, and not from what they imply.
    draws_from_given_columns: bool = True
    # Whether the analyst's estimator gets the table as it is, before simconf's encoding is tried.
    estimator_gets_table: bool = True
    # Whether `auto` fits the smaller forests and the faster trials of `search/effort.py`.
    lean_auto: bool = True
    # Whether many-valued categories and text get effects, and `auto` screens a wide table.
    learns_columns: bool = True
    # Whether flags have rungs for rare positives, and spend part of δ on any other prevalence.
    any_prevalence: bool = True
    # Attempts under different conventions are different attempts, and this tells them apart.
    attempt_tag: int | None = 3
