"""What the commands share: results on stdout, notes on stderr, and the guards on output files."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import IO, TextIO

from tqdm import tqdm

from simconf_core.errors import InputError
from simconf_core.files import rewriting, same_file, write_errors
from simconf_core.progress import Progress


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


def in_turn(name: str) -> AbstractContextManager[IO[bytes]]:
    """The file to save an analysis in. Load the one that it is made from inside the block."""
    return rewriting(name, lambda: tell(f"Waiting for another simconf to finish with {name}."))


def say(result: str) -> None:
    with write_errors("the result to standard output"), _dropped_on_error(sys.stdout):
        print(result, flush=True)


def tell(note: str) -> None:
    """A log that cannot be written does not stop the work, or change its exit code."""
    with suppress(OSError), _dropped_on_error(sys.stderr):
        tqdm.write("".join(sign if sign.isprintable() else " " for sign in note), sys.stderr)


@contextmanager
def _dropped_on_error(stream: TextIO) -> Iterator[None]:
    """Or Python tries the unwritten text again as it exits, and exits with 120."""
    try:
        yield
    except OSError:
        with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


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
