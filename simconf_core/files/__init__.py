"""Write a file whole or not at all, and never over a change that another run has just made."""

from simconf_core.files.writing import (
    OpenedFile,
    Version,
    atomic_write,
    rewriting,
    same_file,
    version,
    write_errors,
)

__all__ = [
    "OpenedFile",
    "Version",
    "atomic_write",
    "rewriting",
    "same_file",
    "version",
    "write_errors",
]
