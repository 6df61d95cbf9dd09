"""Every Python example and `simconf` command in the manual runs, and every link leads somewhere."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import simconf_core as sc
from simconf_core.cli import main
from tests.samples import quietly

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# A synopsis has a placeholder in capitals where a command has a file.
COMMAND = re.compile(
    r"^[ $]*simconf (?:run|apply|check|update|undo|coverage|choices|choose|review|case) "
    r"(?![A-Z]+\b)",
    re.MULTILINE,
)
LINE = re.compile(r"^simconf (\w+ .*?)(?: +# Exits with (\d)\.)?$", re.MULTILINE)
LINK = re.compile(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)")
WITH_EXAMPLES = [p for p, text in PAGES.items() if "```python" in text or COMMAND.search(text)]


def test_the_examples_and_links_are_found():
    assert {"cli.md", "python.md"} <= {page.name for page in WITH_EXAMPLES}
    assert ("docs/keeping.md", "serving-a-team") in LINK.findall(PAGES[ROOT / "README.md"])


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda p: p.name)
@pytest.mark.slow
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, blocks, commands = {}, 0, 0
    for language, code in EXAMPLE.findall(PAGES[page]):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            blocks += 1
        for line, status in LINE.findall(code):
            assert main(shlex.split(line)) == int(status or 0), line
            commands += 1
    # Counted another way, so that an example which the pattern misses is not passed over.
    assert blocks == PAGES[page].count("```python")
    assert commands == len(COMMAND.findall(PAGES[page]))


@pytest.fixture
def recipe():
    names, examples = {"__name__": "recipe"}, EXAMPLE.findall(PAGES[ROOT / "docs/keeping.md"])
    exec(next(code for _, code in examples if "def with_sets" in code), names)
    return names


@pytest.mark.parametrize(("target", "columns"), [("price", "INTERVALS"), ("grade", "LABEL_SETS")])
def test_the_spark_recipe_gives_the_sets_of_predict(spark, recipe, tmp_path, target, columns):
    random = np.random.default_rng(0)
    area, town = random.uniform(30, 200, 900), random.choice(["north", "south", "Île"], 900)
    price = area * np.where(town == "north", 2, 3) * random.lognormal(0, 0.2, 900)
    grade = np.array(["low", "middle", "high"])[np.digitize(price, [200, 400])]
    homes = pd.DataFrame({"area": area, "town": town, "price": price, "grade": grade})
    homes = homes.assign(area=homes["area"].mask(random.random(900) < 0.05)).reset_index()
    plan = sc.Plan(target, features=["area", "town"], effort="quick")
    analysis, new = sc.analyze(homes[:600], plan), homes[600:].drop(columns=target)
    analysis.save(path := tmp_path / "homes.simconf", rows=False)

    rows = spark.createDataFrame(new).repartition(2)
    found = recipe["with_sets"](rows, path, 0.1, recipe[columns]).sort("index").collect()

    found = pd.DataFrame([row.asDict() for row in found], index=new.index)
    expected = new.join(analysis.predict(new, 0.1))
    assert np.isfinite(expected["set_size"]).all() and expected["set_size"].nunique() > 1
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-9)


@pytest.fixture(params=["America/New_York", "Asia/Kolkata"])
def zone(spark, request):
    usual = spark.conf.get("spark.sql.session.timeZone")
    spark.conf.set("spark.sql.session.timeZone", request.param)
    yield request.param
    spark.conf.set("spark.sql.session.timeZone", usual)


@pytest.mark.parametrize("analysed", ["with a zone", "from a file", "clock times", "toPandas"])
def test_the_spark_recipe_keeps_times_outside_utc(spark, recipe, zone, tmp_path, analysed):
    # New York's clocks skip an hour on the first of these days, and repeat one on the second.
    days = [pd.date_range(day, periods=48, freq="30min") for day in ("2024-03-10", "2024-11-03")]
    clock = pd.Series([*days[0], *days[1], pd.NaT]).dt.as_unit("us")
    new = pd.DataFrame({"id": clock.index, "at": clock.dt.tz_localize("UTC"), "clock": clock})
    rows = spark.createDataFrame(pa.table(new), "id long, at timestamp, clock timestamp_ntz")
    feature, seen = "clock" if analysed == "clock times" else "at", new
    if analysed == "with a zone":
        seen = rows.toArrow().to_pandas()
    elif analysed == "from a file":
        new.assign(at=new["at"].dt.tz_convert("Europe/Paris")).to_csv(
            tmp_path / "a.csv", index=False
        )
        seen = sc.read_table(tmp_path / "a.csv").frame
    elif analysed == "toPandas":
        seen, rows = rows.toPandas(), rows.withColumn("at", rows["at"].cast("timestamp_ntz"))
    past = pd.concat([seen.dropna()] * 6, ignore_index=True)
    past["load"] = 10 * past[feature].dt.hour + np.random.default_rng(0).normal(size=len(past))
    analysis = sc.analyze(
        past, sc.Plan("load", features=[feature], model="forest", score="absolute")
    )
    analysis.save(path := tmp_path / "load.simconf", rows=False)

    found = recipe["with_sets"](rows, path, 0.1, recipe["INTERVALS"]).sort("id").toArrow()

    expected = quietly(analysis, seen, 0.1)
    assert expected["lower"].nunique() >= 24
    pd.testing.assert_frame_equal(found.select(list(expected)).to_pandas(), expected, rtol=1e-9)
    assert found.select(rows.columns).equals(rows.sort("id").toArrow())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in LINK.findall(PAGES[page]):
        target = (page.parent / path).resolve() if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", PAGES[target], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
