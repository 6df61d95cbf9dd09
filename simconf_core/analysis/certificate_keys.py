"""The keys of a certificate, for editors and type checkers."""

from typing import Any, Literal, Required, TypedDict

Figure = float | Literal["inf", "-inf"] | None


class Certificate(TypedDict, total=False):  # numpydoc ignore=PR01
    """
    The keys of the dict that `Analysis.certificate` returns.

    A certificate is a plain dict that strict JSON can hold. Infinity is written as "inf" or "-inf",
    and a missing value as None. The keys up to `versions` are always there, and the others depend
    on the plan.

    Attributes
    ----------
    guarantee : str
        The promise in one sentence.
    scope : str
        What the promise does and does not say.
    alpha : float
        The α that was asked for, or the largest if each group has its own.
    delta : float or None
        The plan's δ. It is None with `time`, which states no confidence.
    confidence : float or None
        One minus the δ of all attempts together.
    alpha_range : list
        The smallest and the largest α that the guarantee covers.
    n : int
        The number of calibration rows, or of units.
    threshold : float, str or None
        The score up to which a set reaches, or above which a row is answered or flagged. It is None
        where each group has its own.
    cutoff : float, str or None
        The threshold with a margin for rounding. Rows are cut here.
    weak_groups : list or None
        What `Analysis.weak_groups` finds, or None without test rows.
    task : str
        As `Analysis.task`.
    rows : dict
        How many rows are "train", "calibration", "test", "unlabelled" and "unused".
    model : dict
        The "model" and the "score" that were used, with their settings.
    inputs : list
        The columns that the sets are computed from.
    plan : dict
        The plan's fields. Some are left out while they have their default.
    attempts : int
        How many different plans have been tried on this data.
    warnings : list
        Every note and warning that bears on this α, as sentences.
    fingerprint : str
        A SHA-256 of the table.
    versions : dict
        The versions of simconf, Python and the libraries.
    goal : str
        For decisions and several labels: the goal of the plan.
    band : str
        For sets and flags: the name of the band.
    level : float
        For sets: the exact probability that the band holds.
    rank : int or None
        For sets: the threshold's place among the sorted calibration scores.
    coverage_lower : float or None
        For sets: the certified coverage.
    coverage_upper : float or None
        For sets: an upper bound on the coverage.
    upper_bound_is_separate : bool
        For sets: whether that bound is a second statement, with a δ of its own.
    mean_size : float, str or None
        For sets: their estimated mean size.
    test_coverage : float or None
        For sets: the share of the test rows that is covered.
    test_coverage_by_row : float or None
        With `unit`: the same, with every row counting equally.
    groups : list or None
        With `by`: each "group" with its own "threshold", "cutoff" and other figures.
    choice : dict
        With `free_choices`: this entry of the list, with its share of δ as "delta".
    units : dict
        With `unit`: how many units train, calibrate and test.
    weights : dict
        With `weight`: the "cap", the calibration rows that were "offered" for thinning, the
        "cut_off_share" of their weight, and the "test_draws" that the test rows are worth.
    labels : list
        For several labels: each "label" with its "test_rows", its "test_recall", and as "in_sets"
        the share of sets that hold it.
    accuracy_lower : float or None
        For answers: the certified share of the answers that is right.
    answered : float or None
        For answers: the estimated share of rows that is answered.
    test_accuracy : float or None
        For answers: the share of the test rows' answers that is right.
    test_accuracy_by_row : float or None
        With `unit`: the same, with every row counting equally.
    recall_lower : float
        For the goals "flag" and "recall": the certified recall.
    test_recall : float or None
        For those goals: the recall among the test rows.
    test_recall_by_row : float or None
        For flags with `unit`: the same, with every row counting equally.
    precision_lower : float
        For flags: the certified share of the flags that is right.
    test_precision : float or None
        For flags: that share among the test rows.
    test_precision_by_row : float or None
        With `unit`: the same, with every row counting equally.
    flagged : float or None
        For flags: the estimated share of rows that is flagged.
    positive : str or float
        For flags: the class that is flagged.
    positives : int
        For flags: the calibration rows of that class.
    prevalence : float or None
        For flags: the share of positives that is assumed, or None for the table's own.
    calibration_prevalence : float
        For flags: the share of positives among the calibration rows.
    flagged_negatives_upper : float
        With `prevalence`: an upper bound on the share of negatives that is flagged.
    coverage_so_far : float or None
        With `time`: the share of all later rows so far that was covered.
    weighted_coverage : float or None
        With `time`: that share by the weights of the updates, in the worst group and horizon.
    long_run_lower : float or None
        With `time`: the bound that this weighted share is sure to reach.
    frozen_size : float, str or None
        With `time`: the mean size, had the threshold never moved.
    frozen_coverage : float or None
        With `time`: the coverage, had the threshold never moved.
    start : float, str or None
        With `time`: the first threshold. Like the next three, it is None where each group or
        horizon has its own.
    tracked : float, str or None
        With `time`: the present threshold, before it is raised to keep the sets nested.
    total_weight : float or None
        With `time`: the sum of the weights of the updates.
    scale : float or None
        With `time`: the scale of the scores.
    step : float
        With `time`: how far one update can move the threshold.
    later_rows : int
        With `time`: the rows that have been judged, in the replay and in updates.
    batches : int
        With `time`: the batches that they came in.
    undone_batches : int
        With `time`: the updates that were taken back.
    last_time : str
        With `time`: the latest time that has been seen.
    horizons : list
        For forecasts: each "horizon" with its "coverage" and other figures.
    worst_series : list or None
        For forecasts: the ten least covered series.
    state : int
        For forecasts: the number of the present thresholds, which is exported as "simconf_state".
    rows_with_their_state : int
        For forecasts: the rows that came back with that number.
    scaling : dict or None
        For forecasts: the "power" and the "half_life" by which series are put on one scale.

    See Also
    --------
    Analysis.certificate : Make one.

    Examples
    --------
    >>> import simconf_core as sc
    >>> from sklearn.datasets import load_diabetes
    >>> table = load_diabetes(as_frame=True).frame
    >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
    >>> facts: sc.Certificate = analysis.certificate(0.1)
    >>> type(facts), facts["confidence"]
    (<class 'dict'>, 0.95)
    """

    guarantee: Required[str]
    scope: Required[str]
    alpha: Required[float]
    delta: Required[float | None]
    confidence: Required[float | None]
    alpha_range: Required[list[float]]
    n: Required[int]
    threshold: Required[Figure]
    cutoff: Required[Figure]
    weak_groups: Required[list[dict[str, Any]] | None]
    task: Required[str]
    rows: Required[dict[str, int]]
    model: Required[dict[str, Any]]
    inputs: Required[list[str]]
    plan: Required[dict[str, Any]]
    attempts: Required[int]
    warnings: Required[list[str]]
    fingerprint: Required[str]
    versions: Required[dict[str, str]]
    goal: str
    band: str
    level: float
    rank: int | None
    coverage_lower: float | None
    coverage_upper: float | None
    upper_bound_is_separate: bool
    mean_size: Figure
    test_coverage: float | None
    test_coverage_by_row: float | None
    groups: list[dict[str, Any]] | None
    choice: dict[str, Any]
    units: dict[str, int]
    weights: dict[str, float]
    labels: list[dict[str, Any]]
    accuracy_lower: float | None
    answered: float | None
    test_accuracy: float | None
    test_accuracy_by_row: float | None
    recall_lower: float
    test_recall: float | None
    test_recall_by_row: float | None
    precision_lower: float
    test_precision: float | None
    test_precision_by_row: float | None
    flagged: float | None
    positive: str | float
    positives: int
    prevalence: float | None
    calibration_prevalence: float
    flagged_negatives_upper: float
    coverage_so_far: float | None
    weighted_coverage: float | None
    long_run_lower: float | None
    frozen_size: Figure
    frozen_coverage: float | None
    start: Figure
    tracked: Figure
    total_weight: float | None
    scale: float | None
    step: float
    later_rows: int
    batches: int
    undone_batches: int
    last_time: str
    horizons: list[dict[str, Any]]
    worst_series: list[dict[str, Any]] | None
    state: int
    rows_with_their_state: int
    scaling: dict[str, Any] | None
