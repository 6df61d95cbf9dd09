import os

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import Error, sync_playwright

from tests.browser.harness import NO_BROWSER, Server, Visitor, launch_chromium


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        try:
            chromium = launch_chromium(playwright)
        except Error:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(NO_BROWSER)
        yield chromium


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def visit(browser, server):
    """Makes visitors. Afterwards, none may have met a fault or loaded anything from outside."""
    visitors, logged = [], {}

    def make(at=server, **options):
        logged.setdefault(at.log, len(at.log.read_text()))
        visitors.append(Visitor(browser, at, **options))
        return visitors[-1]

    yield make
    for visitor in visitors:
        visitor.context.close()
        own = f"http://127.0.0.1:{visitor.server.port}/"
        assert visitor.requests
        assert [
            url for url in visitor.requests if not url.removeprefix("blob:").startswith(own)
        ] == []
        assert visitor.script_errors == []
    for log, start in logged.items():
        assert "Traceback" not in log.read_text()[start:]


@pytest.fixture
def predictions_file(tmp_path):
    """A model's probabilities for three classes. The last 20 rows have no label yet."""
    random = np.random.default_rng(0)
    shares = random.dirichlet([0.6] * 3, 1200)
    classes = np.array(["cat", "dog", "fox"])
    frame = pd.DataFrame(shares, columns=[f".pred_{name}" for name in classes])
    frame.insert(0, "id", [f"{row:05}" for row in range(1200)])
    frame["label"] = classes[(random.random((1200, 1)) > shares.cumsum(axis=1)).sum(axis=1)]
    frame.loc[1180:, "label"] = None
    frame.to_csv(tmp_path / "animals.csv", index=False)
    return tmp_path / "animals.csv"


@pytest.fixture
def exploring(visit, predictions_file):
    return visit().open().analyse(predictions_file)
