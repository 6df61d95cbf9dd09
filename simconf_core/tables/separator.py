"""Work out what separates the cells of a text file."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from simconf_core.tables.header import SAMPLE_ROWS, Row, kind, usual_width

# In order of preference: a comma is the likeliest to be part of a value.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
ONE_COLUMN = "\x1f"


def squeeze(text: str) -> str:
    """Turn space-aligned text into text separated by single spaces."""
    if '"' in text:
        text = re.sub(r'(?<!\S)("[^"\n]*")|[ \t]{2,}|\t', lambda found: found[1] or " ", text)
    else:
        text = re.sub(r"[ \t]{2,}|\t", " ", text)
    return text.replace("\n ", "\n").replace(" \n", "\n").removeprefix(" ")


def split_rows(text: str, separator: str) -> Iterator[tuple[Row, int]]:
    """Each row's stripped cells, and the number of its last line."""
    # One unclosed quote makes a cell longer than the csv module's default limit.
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    lines = (found[0] for found in re.finditer(r".*\n|.+", text))
    if separator == " ":
        lines = (squeeze(line) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    for row in reader:
        yield [cell.strip().strip("\ufeff\u200b") for cell in row], reader.line_num


def detect_separator(sample: str) -> str:
    if declared := re.match(r'"?sep=(.)"?\n', sample):
        return declared[1]
    scores = {separator: _score(sample, separator) for separator in SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best][0] else ONE_COLUMN


def _score(sample: str, separator: str) -> tuple[float, float]:
    """The share of rows that agree on a width, then the share of cells that are values."""
    if separator not in sample and (separator != " " or "\t" not in sample):
        return 0, 0
    split = split_rows(sample, separator)
    rows = [row for row, _ in islice(split, SAMPLE_ROWS) if any(row)]
    several = [row for row in rows if len(row) > 1]
    if not several or (len(rows[0]) == 1 and len(several) < len(rows) / 2):
        return 0, 0
    width = usual_width(several)
    agreement = sum(len(row) == width for row in rows) / len(rows)
    kinds = [kind(cell) for row in several[-20:] for cell in row]
    values = (kinds.count("number") + kinds.count("date")) / len(kinds)
    headed = any(all(kind(cell) == "text" for cell in row[1:]) for row in several)
    if len(rows[0]) == 1 and separator in ", " and not headed:
        # One name above 0,5 or 1 234 or 2024-01-31 10:00 heads one column.
        joined = [kind(separator.join(row)) for row in several]
        if all(found in ("number", "date") for found in joined) or (separator, width) == (" ", 2):
            return 0, 0
    if separator == " ":
        # Prose has spaces too, as have the cells of a file with another separator.
        is_prose = not values and not re.search(r"\S  +\S", sample)
        has_other = any(re.search(r"[;|]|,(?!\d)|[^\d],", " ".join(row)) for row in several[-5:])
        if is_prose or has_other or agreement < 0.5 or ("\t" in sample and "  " not in sample):
            return 0, 0
    return agreement, values
