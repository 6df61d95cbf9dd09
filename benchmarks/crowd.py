"""Ten visitors let go of the slider about once a second, while an eleventh fits a model.

Real visitors bring their own processors. So it runs twice: with ten pages in Chromium, which
compete with the server for this machine, and with ten clients that only speak its protocol.
"""

import json
import os
import random
import secrets
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from playwright.sync_api import Browser, sync_playwright
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from benchmarks.dashboard import stored, supplied
from simconf_core.examples import simulation
from tests.browser.harness import Server, Visitor, launch_chromium

VISITORS, RELEASES = 10, 30
KEEP_RELEASING = """(count) => {
  window.waits = (async () => {
    const root = document.querySelector(".sc-explorer");
    const slider = root.querySelector("[type=range]");
    const waits = [];
    while (waits.length < count) {
      await new Promise((done) => setTimeout(done, 500 + 1000 * Math.random()));
      slider.value = 0.02 + 0.4 * Math.random();
      const start = performance.now();
      for (const kind of ["input", "change"]) slider.dispatchEvent(new Event(kind));
      await new Promise((done) => {
        const watcher = new MutationObserver(() => {
          if (root.dataset.saved === "true") done(watcher.disconnect());
        });
        watcher.observe(root, { attributes: true });
      });
      waits.push(performance.now() - start);
    }
    return waits;
  })();
}"""

Waits = Callable[[], list[list[float]]]


def pages(browser: Browser, server: Server, addresses: list[str]) -> Waits:
    visitors = [Visitor(browser, server).open(address).explores() for address in addresses]

    def waits() -> list[list[float]]:
        for visitor in visitors:
            visitor.page.evaluate(KEEP_RELEASING, RELEASES)
        found = [visitor.page.evaluate("waits") for visitor in visitors]
        assert not any(visitor.script_errors for visitor in visitors)
        return found

    return waits


def clients(_: Browser, server: Server, addresses: list[str]) -> Waits:
    return lambda: list(ThreadPoolExecutor(VISITORS).map(partial(client, server), addresses))


def client(server: Server, address: str) -> list[float]:
    request, waits = BackMsg(), []
    request.rerun_script.page_name, request.rerun_script.query_string = address.split("?")
    stream = f"ws://127.0.0.1:{server.port}/_stcore/stream"
    with connect(stream, subprotocols=["streamlit"], proxy=None, max_size=None) as socket:
        socket.send(request.SerializeToString())
        while not (
            shown := ForwardMsg.FromString(socket.recv(60)).delta.new_element.bidi_component
        ).id:
            pass
        state = request.rerun_script.widget_states.widgets.add(id=shown.id)
        choice = {"id": json.loads(shown.json)["id"], "pins": [], "leave": False}
        for _ in range(RELEASES):
            time.sleep(random.uniform(0.5, 1.5))
            choice |= {"alpha": random.randrange(20, 420) / 1000, "nonce": secrets.token_hex(8)}
            state.json_value = json.dumps({"choice": choice})
            start = time.perf_counter()
            socket.send(request.SerializeToString())
            while choice["nonce"].encode() not in socket.recv(60):
                pass
            waits.append(1000 * (time.perf_counter() - start))
    return waits


def measure(browser: Browser, server: Server, crowd: Callable[..., Waits]) -> None:
    analysis = supplied(10_000, 10)
    release = crowd(browser, server, [stored(analysis) for _ in range(VISITORS)])
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(60_000, 30))).add_prefix("z")
    noise.join(simulation(60_000)).to_csv(server.folder / "large.csv", index=False)
    fitter = Visitor(browser, server).open()
    fitter.upload(server.folder / "large.csv")
    fitter.click("Next: calibrate")
    fitter.plans("Model", "Random forest")  # The default would be done before the visitors are.
    fitter.page.get_by_role("button", name="Calibrate", exact=True).click()
    fitter.sees("Cancel")
    waits = np.concatenate(release())
    fitting = fitter.page.get_by_role("button", name="Cancel").is_visible()
    print(
        f"{VISITORS} {crowd.__name__}, {len(waits)} releases: {np.mean(waits <= 1000):.1%} "
        f"acknowledged within 1 s; median {np.median(waits):.0f} ms, 95% within "
        f"{np.percentile(waits, 95):.0f} ms; {server.log.read_text().count('Traceback')} errors; "
        f"the fit ran throughout: {fitting}"
    )


def main() -> None:
    for crowd in (clients, pages):
        with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
            os.environ["SIMCONF_DATA_DIR"] = folder
            with Server(folder) as server:
                measure(launch_chromium(playwright), server, crowd)


if __name__ == "__main__":
    main()
