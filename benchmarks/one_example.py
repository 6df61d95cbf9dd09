"""One visitor, then twenty at once, open the first example on a server that has not fitted it.

The visitors are clients that speak Streamlit's protocol, as real ones bring their own processors.
"""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from tests.browser.harness import Server


def wait_for_slider(server: Server, example: str) -> float:
    request, start = BackMsg(), time.perf_counter()
    request.rerun_script.page_name = "explore"
    request.rerun_script.query_string = f"example={example}"
    stream = f"ws://127.0.0.1:{server.port}/_stcore/stream"
    with connect(stream, subprotocols=["streamlit"], proxy=None, max_size=None) as socket:
        socket.send(request.SerializeToString())
        while not ForwardMsg.FromString(socket.recv(300)).delta.new_element.bidi_component.id:
            pass
    return time.perf_counter() - start


def longest_wait(visitors: int) -> float:
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        wait_for_slider(server, "breast-cancer")  # So that no visitor is timed on the imports.
        with ThreadPoolExecutor(visitors) as crowd:
            waits = list(crowd.map(lambda _: wait_for_slider(server, "homes"), range(visitors)))
        assert "Traceback" not in server.log.read_text()
        return max(waits)


def main() -> None:
    one, twenty = longest_wait(1), longest_wait(20)
    print(f"One waits {one:.1f} s. The last of twenty waits {twenty:.1f} s: {twenty / one:.2f}×.")


if __name__ == "__main__":
    main()
