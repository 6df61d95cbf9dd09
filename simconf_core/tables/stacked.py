"""Headers of several rows, as merged cells and pandas' MultiIndex columns give them."""

from itertools import groupby, pairwise

Row = list[str]


def is_grouped(level: Row) -> bool:
    """Whether a name stands over several columns, by being repeated or followed by blanks."""
    names = [name for name in level if name]
    return len(set(names)) < len(names) or any(
        left and not right for left, right in pairwise(level)
    )


def wide_groups(level: Row) -> int:
    """How many names stand over two columns or more."""
    return sum(bool(name) and len(list(run)) > 1 for name, run in groupby(_spread(level)))


def _spread(level: Row) -> Row:
    spread: Row = []
    for name in level:
        spread.append(name or (spread[-1] if spread else ""))
    return spread


def are_row_names(levels: list[Row], row: Row, following: Row) -> bool:
    """Whether `row` holds only the names of the index, which pandas writes under the `levels`."""
    count = sum(map(bool, row))
    if not 0 < count < len(row) or not all(row[:count]) or not any(following[count:]):
        return False
    # Above them, pandas writes nothing or the name of each level.
    top, bottom = levels[0][:count], levels[-1][:count]
    return not any(top) or (len(levels) > 1 and any(bottom))


def join_levels(levels: list[Row], row_names: Row) -> Row:
    names = []
    previous = [""] * len(levels)
    for at, column in enumerate(zip(*levels, strict=True)):
        if at < len(row_names) and row_names[at]:
            names.append(row_names[at])
            continue
        # A merged cell keeps its text in its first column, so blanks above a name continue it.
        blanks = next((depth for depth, cell in enumerate(column) if cell), 0)
        previous = [*previous[:blanks], *column[blanks:]]
        names.append(" ".join(part for part, _ in groupby(previous) if part))
    return names
