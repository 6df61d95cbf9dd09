"""Download buttons, and the names of their files."""

from collections.abc import Callable, Mapping
from mimetypes import guess_type
from pathlib import PurePath
from typing import Any

import streamlit as st

from simconf_core.guarantees.base import Alpha
from simconf_core.ui.state.workspace import Workspace


def download(label: str, make: Callable[[], str | bytes], name: str, **options: Any) -> None:
    """`make` runs on the click and cannot see the session, so it closes over what it needs."""
    st.download_button(label, make, name, guess_type(name)[0], on_click="ignore", **options)


def file_name(workspace: Workspace, suffix: str) -> str:
    stem = PurePath(workspace.analysed.name if workspace.analysed else "").stem
    stem = stem.removesuffix("-analysis")[:60]
    return "".join(sign if sign.isalnum() or sign in "-_" else "-" for sign in stem) + f"-{suffix}"


def alpha_in_a_name(alpha: Alpha) -> str:
    return "by-group" if isinstance(alpha, Mapping) else f"{alpha:g}"
