"""One clean sample, saved in every form, gives one frame."""

import csv
import gzip
import io
import json
from datetime import datetime

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from simconf_core.errors import InputError

NAMES = ["id", "city", "amount", "share", "count", "day", "paid", "label"]
ROWS = [
    ["007", "Zürich", 1234.5, 0.25, 1200, datetime(2024, 1, 31), True, "None"],
    ["012", "Besançon", -20.75, 0.5, 35, datetime(2024, 2, 15), False, "low"],
    ["105", "Málaga", 98765.25, 0.125, 7, datetime(2023, 12, 1), True, "high"],
    ["230", "Malmö", None, 0.75, 45000, datetime(2024, 3, 9), False, "low"],
    ["301", "Köln", 3.5, 0.1, 0, datetime(2024, 7, 22), False, "None"],
]
CLEAN = pd.DataFrame(ROWS, columns=NAMES).astype({"day": "datetime64[us]"})


def text(separator=",", blank="", names=NAMES, quoting=csv.QUOTE_MINIMAL, **spellings):
    spellings = {"day": "{:%Y-%m-%d}".format, **spellings}
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, lineterminator="\n", quoting=quoting)
    writer.writerows([names] if names else [])
    for row in ROWS:
        writer.writerow(
            blank if cell is None else spellings.get(name, str)(cell)
            for name, cell in zip(NAMES, row, strict=True)
        )
    return file.getvalue()


def spelled(template, marks=",."):
    return lambda number: template.format(number).translate(str.maketrans(",.", marks))


def each_line(template, content):
    return "".join(template.format(line) + "\n" for line in content.splitlines())


def json_lines():
    records = (dict(zip(NAMES, row, strict=True)) for row in ROWS)
    return "".join(json.dumps(r, default=datetime.isoformat) + "\n" for r in records)


GERMAN = {"amount": spelled("{:,}", ".,"), "share": spelled("{}", ".,")}
TEXT_FORMS = {
    "csv": text(),
    "tsv": text("\t"),
    "semicolons": text(";"),
    "bars": text("|"),
    "single spaces": text(" ", "NA"),
    "aligned": CLEAN.to_string(index=False),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "json lines": json_lines(),
    "json lines with a comment": "# exported today\n" + json_lines(),
    "crlf": text().replace("\n", "\r\n"),
    "cr": text().replace("\n", "\r"),
    "doubled cr": text().replace("\n", "\r\r\n"),
    "no last line end": text().rstrip(),
    "dos end mark": text() + "\x1a",
    "decimal commas": text(";", **GERMAN, count=spelled("{:,}", ".,")),
    "quoted decimal commas": text(**GERMAN),
    "thousands": text(amount=spelled("{:,}"), count=spelled("{:,}")),
    "french": text(";", amount=spelled("{:,} €", "\u202f,"), share=spelled("{:.1%}", " ,")),
    "swiss": text(";", amount=spelled("CHF {:,}", "'.")),
    "dollars": text(amount=spelled("${:,.2f}")),
    "accounting": text(amount=lambda x: f"(${-x})" if x < 0 else f"${x}"),
    "percent": text(share=spelled("{:.1%}")),
    "exponents": text(amount=spelled("{:.8E}")),
    "upper-case booleans": text(paid=lambda paid: str(paid).upper()),
    "title": "Sales report\n" + text(),
    "padded titles": "Sales,,,,,,,\nExported,2024-08-01,,,,,,\n,,,,,,,\n" + text(),
    "declared separator": "sep=;\n" + text(";"),
    "empty rows": "\n" + each_line("{}\n,,,,,,,\n", text()),
    "empty columns": each_line(",{},,", text()),
    "stray spaces": each_line(" {} ", text().replace(",", " ,\xa0")),
    "spaces before quotes": text(quoting=csv.QUOTE_ALL).replace(",", ", "),
    **{
        f"missing as {marker}": text(blank=marker)
        for marker in ["NA", "n/a", "NaN", "null", "NULL", "None", "?", "-", ".", "#N/A", "\\N"]
    },
    **{
        f"dates as {form}": text(day=f"{{:{form}}}".format)
        for form in [
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%Y",
            "%m/%d/%y",
            "%Y/%m/%d",
            "%d-%b-%y",
            "%B %d, %Y",
            "%a, %d %b %Y",
            "%Y-%m-%dT%H:%M:%SZ",
            "%m/%d/%Y %I:%M %p",
        ]
    },
}


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_text_forms(read, form):
    assert_frame_equal(read(TEXT_FORMS[form]).frame, CLEAN, check_exact=True)


@pytest.mark.parametrize("form", ["csv", "tsv", "aligned", "json lines"])
def test_gzip(read, form):
    assert_frame_equal(read(gzip.compress(TEXT_FORMS[form].encode())).frame, CLEAN)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert_frame_equal(read(text().encode(encoding)).frame, CLEAN)


def test_no_header(read):
    table = read(text(names=None))
    assert_frame_equal(table.frame, CLEAN.set_axis([f"column_{k}" for k in range(1, 9)], axis=1))
    assert "Found no header" in table.notes[0]


def test_parquet(read):
    assert_frame_equal(read(CLEAN.to_parquet()).frame, CLEAN)


@pytest.mark.parametrize("extension", ["xlsx", "xls", "ods"])
def test_workbooks(read, workbook, extension):
    offset = [[None, "Sales report"], [], *([None, *row] for row in [NAMES, *ROWS])]
    content = workbook(extension, cover=[["Read me"]], empty=[], plain=[NAMES, *ROWS], moved=offset)
    table = read(content)
    assert table.sheets == ("plain", "moved", "cover")
    assert "Read sheet 'plain'" in table.notes[0]
    assert_frame_equal(table.frame, CLEAN)
    assert_frame_equal(read(content, sheet="moved").frame, CLEAN)
    with pytest.raises(InputError, match=r"No sheet 'empty'.*'plain'"):
        read(content, sheet="empty")


def test_what_changed_is_listed_with_counts(read):
    content = "Report\n" + each_line("{};", text(";", "?", **GERMAN)) + ";;;;;;;;\n" * 2
    notes = " ".join(read(content).notes)
    for phrase in [
        "semicolons",
        "1 title row",
        "2 empty rows",
        "1 empty column",
        "decimal commas in 2 columns",
        "'.' as a thousands separator in 1 column ('amount')",
        "1 cell as missing (1 '?')",
    ]:
        assert phrase in notes
