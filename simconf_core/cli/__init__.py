"""The `simconf` command."""

import sys
from collections.abc import Sequence
from contextlib import suppress

from simconf_core.cli.arguments import parse
from simconf_core.errors import InputError

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if arguments is None else arguments
    # These answer and exit, before the libraries that the commands need are loaded.
    if {"-h", "--help", "--version"} & set(words):
        with suppress(InputError):  # The commands report it.
            parse(words)
    from simconf_core.cli import commands

    return commands.main(words)
