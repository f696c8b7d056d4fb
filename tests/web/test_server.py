import json
import os
import signal
import socket
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest

from simcouple.study.loading import load
from simcouple.web.live.server import application
from simcouple.web.live.study import LiveStudy

pytestmark = pytest.mark.slow

TOKEN = {"X-Token": "the-right-token"}
CLASSIFY = {"name": "classify", "solution": "1", "wishes": {"mass": "improve"}}
REFINE = {"name": "refine", "step": 1, "runs": 3}


@pytest.fixture
def client(trade):
    trade.run()
    study = LiveStudy(lambda: load(trade.path, "read"), "crs2")
    with closing(study.refiner):
        yield application(study, TOKEN["X-Token"]).test_client()


@pytest.fixture
def folder(trade, client):
    return trade.folder / "study.results" / "runs" / "000001"


def act(client, action):
    return client.post("/actions", json=action, headers=TOKEN).json


def test_only_this_machines_own_names_are_answered(client):
    for host in "localhost", "localhost:9000", "127.0.0.1:8000":
        assert client.get("/runs/1", headers={"Host": host}).status_code == 200
    for host in "other.test", "localhost.other.test", "127.0.0.1.other.test:80":
        for path in "/", "/state", "/files/runs/000001/deck.txt":
            assert client.get(path, headers={"Host": host}).status_code == 400
        refused = client.post("/actions", json=CLASSIFY, headers={"Host": host, **TOKEN})
        assert refused.status_code == 400


def test_only_the_token_starts_a_run_and_no_page_reveals_it(trade, client, wait_until):
    assert act(client, CLASSIFY) == {}
    for headers in {}, {"X-Token": ""}, {"X-Token": "wrong"}, {"X-Token": "rïght"}:
        assert client.post("/actions", json=REFINE, headers=headers).status_code == 403
    assert client.get("/actions", json=REFINE).status_code == 405
    assert not client.get("/state").json["refining"]
    assert len(trade.launches) == 25

    assert act(client, REFINE) == {}
    wait_until(lambda: not client.get("/state").json["refining"])
    assert len(trade.launches) == 28
    assert TOKEN["X-Token"] not in client.get("/").text


@pytest.mark.posix
def test_no_file_outside_the_run_folders_is_served(trade, client, folder):
    secret = trade.folder / "secret.txt"
    secret.write_text("confidential")
    (folder / "out").symlink_to(secret)
    (folder / "up").symlink_to(trade.folder)
    (folder / "loop").symlink_to("loop")
    (folder / "in").symlink_to("deck.txt")
    os.mkfifo(folder / "pipe")
    second = folder.with_name("000002")
    second.rename(trade.folder / "moved")
    second.symlink_to(trade.folder / "moved")
    names = ["out", "up/secret.txt", "loop", "pipe", "../../../secret.txt", "a%00b", "", "n" * 300]
    others = [
        "../secret.txt",
        "%2e%2e/secret.txt",
        "results.sqlite",
        "runs/000002/deck.txt",
        secret,
    ]
    for route in "files", "excerpts":
        for name in [*(f"runs/000001/{name}" for name in names), *others]:
            assert client.get(f"/{route}/{name}", follow_redirects=True).status_code == 404, name
    assert "x 0" in client.get("/excerpts/runs/000001/in").json["text"]
    sizes = {file["name"]: file["size"] for file in client.get("/runs/1").json["files"]}
    assert (sizes["out"], sizes["pipe"]) == (None, None)
    assert sizes["in"] == sizes["deck.txt"] > 0
    assert client.get("/runs/2").json["files"] == []


def test_files_are_plain_text_in_any_encoding_and_of_any_length(client, folder):
    for name in "page.html", "drawing.svg":
        (folder / name).write_text("<script>alert(1)</script>")
        with client.get(f"/files/runs/000001/{name}") as response:
            assert response.mimetype == "text/plain"
            assert response.headers["X-Content-Type-Options"] == "nosniff"
    for encoding in "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252":
        for middle in "", "step\n" * 200_000:
            (folder / "log #1.txt").write_bytes(f"20 °C\n{middle}5 µm".encode(encoding))
            text = client.get("/excerpts/runs/000001/log%20%231.txt").json["text"]
            assert (text[:5], text[-4:]) == ("20 °C", "5 µm")
            assert ("left out" in text) == bool(middle)
            assert len(text) < 201_000


def test_a_bad_request_is_explained(client):
    assert "Nothing is asked to improve" in act(client, {**CLASSIFY, "wishes": {}})["error"]
    assert 'Did you mean "mass"' in act(client, {**CLASSIFY, "wishes": {"mas": 1}})["error"]
    assert "not in the study's history" in act(client, {"name": "save", "solution": "99"})["error"]
    assert "no longer part" in act(client, {"name": "choose", "solution": "1:0.5 2:0.5"})["error"]
    assert act(client, {**REFINE, "runs": 2.5})["error"].startswith("runs: ")
    assert act(client, {"name": "erase"})["error"].startswith("name: ")
    assert client.post("/actions", data="{", headers=TOKEN).status_code == 400
    assert client.post("/actions", data=" " * 200_000, headers=TOKEN).status_code == 413
    assert client.get("/runs/99").status_code == 404


def test_the_page_is_sent_again_only_after_new_runs_steps_or_edits(trade, client, wait_until):
    def news():
        content = client.get("/state", query_string={"shown": stamps[-1]}).json["content"]
        stamps.append(content["data"]["stamp"] if content else stamps[-1])
        return content

    stamps = [""]
    wait_until(lambda: (content := news()) and content["parts"]["influence"])
    assert news() is None
    trade.run(optimizer="random", budget=26)
    assert len(news()["data"]["runs"]["id"]) == 26
    act(client, {"name": "between", "solution": "1"})
    assert "intermediate solutions" in news()["parts"]["step"]
    trade.edit('"kg"', '"tonnes"')
    assert "tonnes" in news()["parts"]["answer"]
    trade.edit("[objectives]", "[objective]")
    assert 'Did you mean "objectives"' in client.get("/state").json["error"]
    trade.edit("[objective]", "[objectives]")
    assert news()


def test_a_refinement_can_be_stopped_and_only_one_runs_at_a_time(trade, client, wait_until):
    act(client, CLASSIFY)
    (trade.folder / "hold").touch()
    act(client, REFINE)
    wait_until(lambda: len(trade.launches) == 26)
    assert "already being refined" in act(client, REFINE)["error"]
    act(client, {"name": "cancel"})
    wait_until(lambda: not client.get("/state").json["refining"])
    assert "cancelled" in client.get("/state").json["message"]
    assert not psutil.pid_exists(trade.launches[-1]["pid"])


def test_while_a_run_owns_the_study_the_page_says_so(trade, client, wait_until):
    with load(trade.path, "read").session():
        act(client, CLASSIFY)
        act(client, REFINE)
        wait_until(lambda: not client.get("/state").json["refining"])
        state = client.get("/state").json
    assert "Another process owns the study" in state["message"]
    assert "Step 1" in state["content"]["parts"]["step"]
    assert len(trade.launches) == 25


@pytest.mark.posix
def test_the_command_listens_on_loopback_and_leaves_no_simulator(trade, serve, wait_until):
    trade.run()
    server, address = serve("--optimizer", "crs2")
    parts = urlsplit(address)
    listening = [c.laddr for c in psutil.Process(server.pid).net_connections()]
    assert listening == [("127.0.0.1", parts.port)]
    (trade.folder / "hold").touch()
    with closing(HTTPConnection(parts.hostname, parts.port)) as connection:
        for action in CLASSIFY, REFINE:
            token = {"X-Token": parts.query.removeprefix("token=")}
            connection.request("POST", "/actions", json.dumps(action), token)
            assert json.load(connection.getresponse()) == {}
    wait_until(lambda: len(trade.launches) == 26)
    server.send_signal(signal.SIGINT)
    assert server.wait(120) == 130
    assert not psutil.pid_exists(trade.launches[-1]["pid"])


def test_a_port_that_is_taken_is_explained(lab, cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = cli("serve", "study.toml", "--port", taken.getsockname()[1], code=2)
    assert "Give another --port" in refused.stderr


def test_a_folder_of_too_many_files_says_that_it_lists_only_some(client, folder):
    assert not client.get("/runs/1").json["unlisted"]
    for number in range(500):
        (folder / f"step-{number}.txt").touch()
    for route in "/runs/1", "/logs/1":
        found = client.get(route).json
        assert len(found["files"]) == 500
        assert found["unlisted"] == "Only its first 500 files are listed."


def test_a_browser_that_goes_to_a_wrong_address_gets_a_page_of_words(client):
    reply = client.get("/runs/999", headers={"Accept": "text/html,*/*;q=0.8"})
    assert (reply.status_code, reply.mimetype) == (404, "text/html")
    assert "No such run." in reply.text
    assert client.get("/runs/999").json == {"error": "No such run."}


@pytest.mark.parametrize("file", ["deck.j2", "simulator.py"])
def test_an_edit_of_any_of_the_simulators_files_raises_an_alert(trade, client, file):
    def alerts():
        return client.get("/state").json["content"]["parts"]["alerts"].strip()

    before = (trade.folder / file).read_bytes()
    assert not alerts()
    (trade.folder / file).write_bytes(before + b"\n# more")
    assert f"has changed: {file}" in alerts()
    (trade.folder / file).write_bytes(before)
    assert not alerts()


def test_only_the_choice_that_the_page_showed_is_withdrawn(client):
    for run in "1", "2":
        act(client, {"name": "choose", "solution": run})
    refusal = act(client, {"name": "withdraw", "solution": "1"})["error"]
    assert refusal == "The choice is now run 2, so nothing was withdrawn."
    assert client.get("/state").json["content"]["data"]["decision"]["current"]["key"] == "2"
    assert act(client, {"name": "withdraw", "solution": "2"}) == {}
    assert not client.get("/state").json["content"]["data"]["decision"]["current"]["chosen"]


def test_a_misspelt_output_is_named_and_no_run_is_spent_on_it(trade, client):
    act(client, {"name": "choose", "solution": "1"})
    trade.edit("8 - stress", "8 - stres")
    alerts = client.get("/state").json["content"]["parts"]["alerts"]
    assert "Did you mean" in alerts and "Withdraw" not in alerts
    refused = client.post("/steering", json={"name": "start", "budget": 30}, headers=TOKEN)
    assert 'unknown name "stres"' in refused.json["error"]


def test_an_edit_during_a_refinement_is_announced_and_its_ending_stays_with_its_history(
    trade, client, wait_until
):
    act(client, CLASSIFY)
    (trade.folder / "hold").touch()
    act(client, REFINE)
    wait_until(lambda: len(trade.launches) == 26)
    trade.add('[constraints]\nlight = "mass <= 100"')
    assert "Until the refinement ends" in client.get("/state").json["error"]
    (trade.folder / "hold").unlink()
    wait_until(lambda: not client.get("/state").json["refining"])
    state = client.get("/state").json
    assert "error" not in state and "runs are spent" in state["message"]

    first = trade.run(history="fresh", budget=4).evaluations[0]
    assert act(client, CLASSIFY | {"solution": str(first.id)}) == {}
    assert client.get("/state").json["message"] == ""


def test_a_misspelt_output_of_a_function_is_named_though_the_study_loads(lab, write):
    write("model.py", 'def simulate(v): return {"stress": v["x"]}')
    write(
        "study.toml",
        """
        variables.x = { min = 0, max = 1 }
        launcher = { plugin = "python", function = "model.py:simulate" }
        optimizer.plugin = "sobol"
        objectives.least = { minimize = "stress" }
        """,
    )
    lab.run(budget=2)
    client = application(LiveStudy(lambda: load(lab.path, "read")), TOKEN["X-Token"]).test_client()
    act(client, {"name": "choose", "solution": "1"})
    lab.edit('"stress"', '"stres"')
    state = client.get("/state").json
    alerts = state["content"]["parts"]["alerts"]
    assert "error" not in state
    assert "Did you mean" in alerts and "Withdraw" not in alerts
    refused = client.post("/steering", json={"name": "start", "budget": 3}, headers=TOKEN)
    assert 'unknown name "stres"' in refused.json["error"]


def test_between_starts_from_the_solution_that_the_page_showed_as_current(client):
    act(client, {"name": "choose", "solution": "1"})
    assert act(client, {"name": "between", "solution": "1", "current": "2"}) == {}
    assert (
        "are the same" in act(client, {"name": "between", "solution": "2", "current": "2"})["error"]
    )
