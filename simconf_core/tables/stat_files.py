"""SPSS, Stata and SAS files, read in a process of their own.

Their parser is written in C and crashes on some damaged files, which must not end the dashboard.
"""

import json
import os
import re
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa

from simconf_core.errors import InputError
from simconf_core.tables.options import Options
from simconf_core.tables.source import Cells, Source

MAGIC = {
    "sav": rb"\$FL[23]@\(#\)",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
}
PACKAGES = {"sav": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xport": "SAS"}


def stat_format(head: bytes) -> str | None:
    return next((form for form, magic in MAGIC.items() if re.match(magic, head)), None)


def unreadable(form: str, cause: str) -> InputError:
    return InputError(
        f"The {PACKAGES[form]} file could not be read, and may be damaged or cut short: "
        f"{cause[:150]!r}. Save it again, or set the encoding (encoding) of its text."
    )


def read_stat_file(
    source: Source, form: str, options: Options, held_as_text: Mapping[str, bool]
) -> Cells:
    """Each way goes a line of JSON and then the data: the file there, and an Arrow stream back."""
    request = json.dumps([form, options.encoding, options.missing, dict(held_as_text)])
    paths = [str(Path(__file__).parents[2]), *filter(None, sys.path)]
    done = subprocess.run(
        # -P keeps modules in the current folder from being imported.
        [sys.executable, "-P", "-m", "simconf_core.tables.readstat"],
        input=request.encode() + b"\n" + source.read(),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
    )
    if done.returncode:
        lines = done.stderr.decode(errors="replace").strip().splitlines()
        raise unreadable(form, lines[-1] if lines else "its reader stopped")
    start = done.stdout.index(b"\n") + 1
    reply = json.loads(done.stdout[:start])
    if "error" in reply:
        raise InputError(reply["error"])
    batch = pa.ipc.open_stream(pa.py_buffer(done.stdout)[start:]).read_next_batch()
    return Cells(batch.schema.names, lambda: iter([batch.columns]), reply["notes"])
