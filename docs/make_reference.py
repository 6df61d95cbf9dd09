"""Write the reference at the end of python.md from the docstrings. `make docs` runs this."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from numpydoc.docscrape import NumpyDocString

import simconf_core as sc
from simconf_core.analysis.preview import Preview
from simconf_core.bands import Band
from simconf_core.calibration import Calibration
from simconf_core.guarantees.alarm import Check
from simconf_core.tables import Table

PAGE = Path(__file__).with_name("python.md")
MARK = "<!-- What follows is made from the docstrings by `make docs`. Edit those. -->\n"
# In the order of use. The classes that `sc` does not export are what its functions return.
PUBLIC: tuple[Any, ...] = (
    *(sc.read_table, Table, sc.Plan, sc.analyze, sc.load, sc.Analysis, sc.Certificate, Check),
    *(sc.preview, Preview, sc.side_by_side, sc.report, sc.explorer, sc.to_sql),
    *(sc.calibrate, Calibration, sc.make_band, Band, sc.InputError, sc.SimconfWarning),
)


def documented() -> Iterator[tuple[str, Any]]:
    """Each public function, class, method and property, under its name."""
    for own in PUBLIC:
        yield own.__name__, own
        for name, member in vars(own).items() if inspect.isclass(own) else ():
            is_property = isinstance(member, property | cached_property)
            if not name.startswith("_") and (is_property or inspect.isfunction(member)):
                yield f"{own.__name__}.{name}", member


def reference() -> str:
    return "\n\n".join(part for name, own in documented() for part in _entry(name, own)) + "\n"


def _title(name: str) -> str:
    return f"sc.{name}" if name in sc.__all__ else name


def _link(name: str) -> str:
    return f"[`{_title(name)}`](#{_title(name).lower().replace('.', '')})"


def _text(lines: list[str]) -> str:
    return " ".join(map(str.strip, lines))


def _entry(name: str, own: Any) -> Iterator[str]:
    doc = NumpyDocString(inspect.getdoc(own))
    yield f"{'####' if '.' in name else '###'} `{_title(name)}`"
    if inspect.isfunction(own) or doc["Parameters"]:
        yield f"`{_title(name)}{_signature(own)}`"
    yield _text(doc["Summary"] + doc["Extended Summary"])
    for section, heading in (("Parameters", "Parameter"), ("Attributes", "Member")):
        if doc[section]:
            rows = (f"| `{p.name}` | {p.type} | {_text(p.desc)} |" for p in doc[section])
            yield "\n".join([f"| {heading} | Type | Meaning |", "|---|---|---|", *rows])
    for section in ("Returns", "Warns"):
        yield from (f"**{section}** `{p.type}`. {_text(p.desc)}" for p in doc[section])
    yield "\n".join(["```pycon", *doc["Examples"], "```"])
    others = (_link(other) for names, _ in doc["See Also"] for other, _ in names)
    yield f"See also {' and '.join(others)}."


def _signature(own: Any) -> str:
    """Without the types, which the table gives."""
    parameters = inspect.signature(own).parameters
    bare = [p.replace(annotation=p.empty) for name, p in parameters.items() if name != "self"]
    return re.sub("'(.*?)'", r'"\1"', str(inspect.Signature(bare)))


if __name__ == "__main__":
    written = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text(f"{written}{MARK}\n{reference()}", encoding="utf-8")
