"""Packed files, Arrow, JSON and ARFF, and the formats that are refused by name."""

import bz2
import gzip
import io
import json
import lzma
import sqlite3
import tarfile
import zipfile
from contextlib import closing
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from simconf_core.cli import main
from simconf_core.errors import InputError
from simconf_core.examples import simulation
from simconf_core.tables import limits, read_batches, typed_formats
from simconf_core.ui.state import first_file
from simconf_core.ui.state.upload import is_saved_analysis

AB = {"a": [1, 3], "b": [2.5, 4]}
CSV = b"a,b\n1,2.5\n3,4\n"


def saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


PACKINGS = {
    "gzip": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda content: pa.compress(content, "zstd", asbytes=True),
    "lz4": lambda content: pa.compress(content, "lz4", asbytes=True),
    "zip": lambda content: zipped({"table": content}),
    "gzip in a zip": lambda content: zipped({"table.gz": gzip.compress(content)}),
}
WRITERS = {
    "csv": lambda frame, file: frame.to_csv(file, index=False),
    "xlsx": lambda frame, file: frame.to_excel(file, index=False),
    "parquet": pd.DataFrame.to_parquet,
    "feather": pd.DataFrame.to_feather,
    "orc": pd.DataFrame.to_orc,
    "json": lambda frame, file: frame.to_json(file, orient="records", double_precision=15),
}


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("form", WRITERS)
def test_any_format_in_any_packing(read, values, packing, form):
    content = PACKINGS[packing](saved(lambda file: WRITERS[form](pd.DataFrame(AB), file)))
    assert values(read(content)) == AB
    assert next(read_batches(io.BytesIO(content)))[0].to_dict("list") == AB


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_packed_file_cut_short(read, packing):
    content = PACKINGS[packing](CSV + b"".join(b"%d,1\n" % k for k in range(5000)))
    with pytest.raises(InputError, match="cut short"):
        read(content[:-20])


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("start", [CSV, b"PAR1\x15"])
def test_bombs(read, monkeypatch, packing, start):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    with pytest.raises(InputError, match="100,000 bytes unpacked"):
        read(PACKINGS[packing](start + b"1,2\n" * 100_000))


def test_what_lies_beside_a_zipped_table(read, values):
    others = ["data/", "__MACOSX/data/._t.csv", ".DS_Store", "README.txt", "codebook.pdf"]
    table = read(zipped(dict.fromkeys(others, "") | {"data/t.csv": CSV}))
    assert values(table) == AB
    assert table.notes == (
        "Read 'data/t.csv' from the zip, and left out 'README.txt', 'codebook.pdf'.",
    )


def test_an_npz_of_one_array(read, values):
    content = saved(lambda file: np.savez_compressed(file, np.array([[1, 2]])))
    assert values(read(content)) == {"column_1": [1], "column_2": [2]}


def database():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("create table t (x)")
        return connection.serialize()


def tar(file):
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("t.csv"))


def with_password():
    content = bytearray(zipped({"t.csv": CSV}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    return bytes(content)


REFUSED = {
    r"several files \('a.csv', 'b.txt'\)": lambda: zipped({"a.csv": CSV, "b.txt": CSV}),
    "holds no table": lambda: zipped({}),
    "password": with_password,
    "unusual compression": lambda: zipped({"t.csv": CSV}, zipfile.ZIP_BZIP2),
    "many times over": lambda: gzip.compress(gzip.compress(PACKINGS["gzip in a zip"](CSV))),
    "saved analysis": lambda: zipped({"analysis.json": "{}", "table.parquet": ""}),
    "Word": lambda: zipped({"word/document.xml": ""}),
    "PyTorch pickle": lambda: zipped({"model/data.pkl": ""}),
    "a pickle": lambda: zipped({"t.pkl": saved(pd.DataFrame(AB).to_pickle)}),
    r"\.npz of several": lambda: saved(lambda file: np.savez(file, [1], [2])),
    "tar archive": lambda: saved(tar),
    "SQLite": database,
    "MATLAB": lambda: saved(lambda file: savemat(file, AB)),
    "7z": lambda: b"7z\xbc\xaf\x27\x1c\x00\x04",
    "RAR": lambda: b"Rar!\x1a\x07\x01\x00",
    "HDF5": lambda: b"\x89HDF\r\n\x1a\n\x00",
    "Avro": lambda: b"Obj\x01\x04\x14avro.codec",
    "Access": lambda: b"\x00\x01\x00\x00Standard ACE DB\x00",
}


@pytest.mark.parametrize("name", REFUSED)
def test_other_formats_are_refused_by_name(read, name):
    with pytest.raises(InputError, match=name):
        read(REFUSED[name]())


@pytest.mark.parametrize("name", ["ORC", "ARROW1", "BZh9", "FEA1", "CDF", "% done", "@relation"])
def test_a_column_may_be_named_like_a_format(read, values, name):
    assert values(read(f"{name},b\n1,2\n")) == {name: [1], "b": [2]}


@pytest.mark.parametrize("write", [pl.DataFrame.write_ipc, pl.DataFrame.write_ipc_stream])
@pytest.mark.parametrize("compression", ["uncompressed", "zstd"])
def test_arrow_as_polars_writes_it(read, values, write, compression):
    columns = {"n": [1, None], "text": ["longer than twelve bytes", None], "kind": [None, "u"]}
    frame = pl.DataFrame(columns, schema_overrides={"kind": pl.Categorical})
    assert values(read(saved(lambda f: write(frame, f, compression=compression)))) == columns


@pytest.mark.parametrize("new", [pa.ipc.new_file, pa.ipc.new_stream])
def test_arrow_is_measured_before_it_is_unpacked(read, monkeypatch, new):
    table, file = pa.table({"x": np.zeros(50_000)}), io.BytesIO()
    with new(file, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        writer.write_table(table, 10_000)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 400_000)
    assert len(read(file.getvalue()).frame) == 50_000
    monkeypatch.setattr(typed_formats, "_from_batches", None)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 399_999)
    with pytest.raises(InputError, match="399,999 bytes unpacked"):
        read(file.getvalue())


def test_a_text_that_arrow_stores_once_counts_in_every_row(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    for kind in (pl.String, pl.Categorical):
        frame = pl.DataFrame({"x": ["x" * 10_000]}, {"x": kind})[[0] * 20]
        with pytest.raises(InputError, match="100,000 bytes unpacked"):
            read(saved(frame.write_ipc))


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.lists(st.text('ab"[]{},#\\\n é', max_size=8).map("x{}x".format), min_size=1, max_size=40),
    st.sampled_from([None, 0, 2]),
)
def test_a_json_array_may_be_longer_than_a_line_may(read, values, texts, indent):
    content = json.dumps([{"n": n, "t": text} for n, text in enumerate(texts)], indent=indent)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "MAX_LINE_CHARACTERS", 100)
        assert values(read(content)) == {"n": list(range(len(texts))), "t": texts}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('[\n {\n  "a": 1\n },\n {\n  "a": oops\n }\n]', "Line 6 is not valid JSON: 'oops'"),
        ('[{"a": 1},\n{"a": 2}', "cut short"),
        ('[{"a": 1}\n{"a": 2}]', "Line 2 is not valid JSON"),
        ('{\n "count": 2,\n "rows": [{"a": 1}, {"a": 2}]\n}', "one nested object"),
        ("[[1, 2], [3, 4]]", "record 1 is not an object"),
    ],
)
def test_json_that_is_no_table(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


ARFF = "% A remark, and another.\n" * 400 + (
    "@RELATION 'some planks'\n"
    "@attribute 'mass, dry'\tINTEGER\n"
    "@attribute wood{oak, 'red pine'} % as sold\n"
    "@attribute remark string\n"
    '@attribute cut date "dd/MM/yyyy"\n'
    "@data\n"
)


def test_arff(read, values):
    rows = "1.234, 'red pine', 'it\\'s 5%, or so', 01/02/2024 % odd\n\n?,oak,?,?\n{2 plain}\n"
    assert values(read(ARFF + rows)) == {
        "mass, dry": [1.234, None, 0],
        "wood": ["red pine", "oak", "oak"],
        "remark": ["it's 5%, or so", None, "plain"],
        "cut": [datetime(2024, 2, 1), None, None],
    }


@pytest.mark.parametrize(
    ("row", "cause"),
    [("1,oak", "does not fit"), ("{4 1}", "does not fit"), ("1,oak,x,?,{2}", "gives its row a w")],
)
def test_a_bad_row_of_arff(read, row, cause):
    with pytest.raises(InputError, match=f"Line 407 {cause}"):
        read(ARFF + row)


def test_a_zipped_table_is_no_saved_analysis(tmp_path, monkeypatch):
    content = zipped({"t.csv": CSV})
    assert not is_saved_analysis("t.zip", content)
    monkeypatch.setattr(first_file, "_named", None)
    (tmp_path / "t.zip").write_bytes(content)
    first_file.name(str(tmp_path / "t.zip"))
    assert first_file._named == ("t.zip", content)


@pytest.mark.slow
def test_apply_gives_the_same_sets_from_each_format(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = simulation(600).round(4)
    frame.to_csv("rows.csv", index=False)
    frame.to_csv("rows.zip", index=False)
    frame.to_feather("rows.feather")
    frame.to_json("rows.json", orient="records", indent=1)
    frame.to_stata("rows.dta", write_index=False)
    assert main(["run", "rows.zip", "--target", "y", "--alpha", "0.1", "--save", "a.simconf"]) == 0
    for ending in ("csv", "zip", "feather", "json", "dta"):
        assert main(f"apply a.simconf rows.{ending} --alpha 0.1 --out {ending}.csv".split()) == 0
        assert Path(f"{ending}.csv").read_text() == Path("csv.csv").read_text()
