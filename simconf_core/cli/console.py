"""What the commands share: notes and progress on stderr, and the guard on output files."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from simconf_core.errors import InputError
from simconf_core.files import same_file
from simconf_core.models.scorer import Progress


def check_outputs(inputs: list[str | None], outputs: list[str | None]) -> None:
    """Before any slow work, and so that no output replaces an input."""
    taken = [Path(name).expanduser().resolve() for name in inputs if name]
    for name in filter(None, outputs):
        path = Path(name).expanduser().resolve()
        if not path.parent.is_dir():
            raise InputError(f"There is no folder for {name!r}. Create it, or choose another.")
        if any(same_file(path, other) for other in taken):
            raise InputError(
                f"{name!r} is named twice, and would be overwritten. Choose another name."
            )
        taken.append(path)


def tell(note: str) -> None:
    tqdm.write("".join(sign if sign.isprintable() else " " for sign in note), sys.stderr)


def progress_bar(in_logs: bool) -> Progress:
    """A bar on a terminal. With `in_logs`, a line each tenth elsewhere."""
    bar = tqdm(
        total=1, disable=None, leave=False, delay=0.2, bar_format="{l_bar}{bar}| {remaining}"
    )
    tenths = {0}

    def report(share: float, doing: str) -> None:
        bar.set_description_str(doing, refresh=False)
        bar.update(share - bar.n)
        if in_logs and not sys.stderr.isatty() and int(share * 10) not in tenths:
            tenths.add(int(share * 10))
            tell(f"{share:.0%} {doing}")

    return report


@contextmanager
def told_warnings() -> Iterator[None]:
    """As notes, without Python's file names and line numbers."""
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        yield
    for warning in caught or ():
        tell(str(warning.message))
