"""The `simconf` command."""

from simconf_core.cli.commands import main

__all__ = ["main"]
