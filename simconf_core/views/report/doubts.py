"""What a reader should know about the data before trusting the result."""

from simconf_core.errors import quoted
from simconf_core.state import State
from simconf_core.tables.reading import recorded
from simconf_core.wording import rough_percent

MOST_NAMED = 3


def doubts(state: State) -> list[str]:
    """The gravest first. A lack of rows is left out: it is told for the report's own α."""
    return [*state.warnings_at_any_alpha, *_empty_cells(state)]


def _empty_cells(state: State) -> list[str]:
    frame, inputs = state.setup.frame, list(state.setup.inputs)
    if state.setup.has_rows:
        found = frame[inputs].isna().mean().to_dict()
    else:
        found = {name: own.empty_share for name, own in recorded(frame).columns.items()}
    shares = {name: share for name in inputs if (share := found.get(name))}
    if not shares:
        return []
    names = sorted(shares, key=shares.__getitem__, reverse=True)
    most = rough_percent(max(shares[names[0]], 0.0001))
    amount = most if len(names) == 1 else f"up to {most}"
    return [f"Some cells are empty in {quoted(names, MOST_NAMED)}: {amount} of the rows."]
