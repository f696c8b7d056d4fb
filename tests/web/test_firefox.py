"""Playwright drives only its own build of Firefox, so this speaks WebDriver BiDi to Debian's."""

import itertools
import json
import subprocess

import pytest
from websockets.sync.client import connect

pytestmark = pytest.mark.needs("firefox-esr")

WAIT = """new Promise((resolve) => {
    const look = () => { const found = %s; found ? resolve(found) : setTimeout(look, 100) };
    look();
})"""


class Firefox:
    def __init__(self, socket):
        self.errors = []
        self._socket, self._ids = socket, itertools.count()
        self._call("session.new", capabilities={})
        self._call("session.subscribe", events=["log.entryAdded"])
        self._tab = self._call("browsingContext.create", type="tab")["context"]

    def open(self, address):
        self._call("browsingContext.navigate", context=self._tab, url=address, wait="complete")
        self.until("document.body.dataset.drawn")

    def evaluate(self, script):
        target = {"context": self._tab}
        reply = self._call("script.evaluate", expression=script, target=target, awaitPromise=True)
        assert reply["type"] == "success", reply
        return reply["result"].get("value")

    def until(self, script):
        return self.evaluate(WAIT % script)

    def click(self, selector):
        self.until(f"document.querySelector({selector!r}) !== null")
        self.evaluate(f"document.querySelector({selector!r}).click()")

    def _call(self, method, **params):
        number = next(self._ids)
        self._socket.send(json.dumps({"id": number, "method": method, "params": params}))
        while (reply := json.loads(self._socket.recv(timeout=180))).get("id") != number:
            if reply["params"].get("level") == "error":
                self.errors.append(reply["params"]["text"])
            assert not self.errors
        assert reply["type"] == "success", reply
        return reply["result"]


@pytest.fixture
def firefox(tmp_path_factory, wait_until):
    profile = tmp_path_factory.mktemp("firefox")
    command = ["firefox-esr", "--headless", "--profile", profile, "--remote-debugging-port", "0"]
    card = profile / "WebDriverBiDiServer.json"
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
            address = "ws://{ws_host}:{ws_port}/session".format(**json.loads(card.read_text()))
            with connect(address, proxy=None, ping_interval=None, open_timeout=180) as socket:
                yield Firefox(socket)
        finally:
            process.terminate()


def test_firefox_draws_the_report_and_decides_on_the_live_page(
    heads_against_flows, cli, serve, firefox
):
    runs = heads_against_flows.run().evaluations
    cli("report", "study.toml", "--no-intervals")
    firefox.open((heads_against_flows.folder / "study.html").as_uri() + "#run=3")
    assert firefox.until("document.querySelector('#run[open] h2')?.textContent").startswith("Run 3")
    assert firefox.evaluate("document.querySelectorAll('#front-scatter .point').length") > len(runs)
    firefox.evaluate("history.back()")
    firefox.until("!document.querySelector('#run').open")

    firefox.open(serve()[1])
    firefox.click("#runs-table [data-run='3']")
    firefox.click("#run [data-action=choose]")
    title = firefox.until(
        "document.querySelector('#answer h2').textContent.match(/.*chosen.*/)?.[0]"
    )
    assert title == "The chosen design is run 3"
