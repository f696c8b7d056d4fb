import io
import platform
import re
import shutil
import threading
import zipfile
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

import pytest
from playwright.sync_api import expect

from simcouple import Study
from simcouple.running import provenance
from simcouple.study.loading import load
from simcouple.web.live import signing
from simcouple.web.live.server import application
from simcouple.web.live.study import LiveStudy

TOKEN = {"X-Token": "the-right-token"}
RELEASED = Path(__file__).parents[1] / "release" / "data" / "format-1"


@pytest.fixture
def client(lab):
    def client():
        return application(
            LiveStudy(lambda: load(lab.path, "read")), TOKEN["X-Token"]
        ).test_client()

    return client


def digest(file):
    return sha256(file.read_bytes()).hexdigest()[:12]


def test_the_record_tells_what_was_run_and_not_what_the_study_says(lab, cli, words, monkeypatch):
    lab.edit("seed = 1", "")
    lab.run(budget=2)
    cli("add", "study.toml", "--set", "x=1", "--set", "y=2")
    monkeypatch.setattr(provenance, "_installed", lambda: {"simcouple": "99.0"})
    lab.run(budget=4, optimizer={"plugin": "grid", "levels": 2}, seed=3)
    lab.edit('plugin = "random"', 'plugin = "lhs"')
    text = words(lab).partition("The record")[2]
    assert re.search(r"2 runs \(1 to 2\): random, with the drawn seed \d+ ", text)
    assert "1 run (3): added by hand the answer is from here" in text
    assert "2 runs (4 to 5): grid (levels = 2), with the seed 3" in text
    assert f"simcouple {version('simcouple')}, Python {platform.python_version()}" in text
    assert "2 runs (4 to 5): simcouple 99.0" in text
    assert "lhs" not in text and "nobody has chosen it" in text
    assert "offset 0 breaks 99" in text
    for name in "simulator.py", "deck.j2":
        assert f"{name} {digest(lab.folder / name)}" in text
    assert "launcher.command" not in text


def test_the_record_gives_the_margins_and_the_doubts_of_its_answer(lab, words):
    shutil.copytree(RELEASED.with_name("format-3"), lab.folder, dirs_exist_ok=True)
    shutil.copy(lab.folder / "marked.toml", lab.path)
    shutil.rmtree(lab.folder / "study.results")
    shutil.move(lab.folder / "marked.results", lab.folder / "study.results")
    lab.add('[constraints]\nlight = { expression = "mass <= 4", unit = "kg" }')
    (warning,) = load(lab.path, "read").result().best.warnings
    text = words(lab).partition("The record")[2]
    assert " ".join(warning.split()) in text
    assert "light mass <= 4 met margin 2.5 kg" in text
    assert f"study.toml {digest(lab.path)}" in text


@pytest.mark.slow
def test_the_record_gives_the_risk_and_calls_no_uncertain_input_a_constant(robust_beam, words):
    robust_beam.run()
    text = words(robust_beam).partition("The record")[2]
    assert re.search(r"<= 0.01 \w+.* risk 0\.0\d+ estimated, \S+ to \S+ ", text)
    assert "Constants most 1000 Scatter" in text
    assert "added to width 0 ± 0.4 load 50 ± 3 kN" in text


def test_the_record_names_the_measurements_that_the_fit_rests_on(wells, words):
    wells.run(budget=1)
    assert f"heads.csv {digest(wells.folder / 'heads.csv')}" in words(wells)


def test_a_run_keeps_its_own_simulator_and_a_repeated_one_has_no_optimizer(lab, words):
    lab.run(budget=2)
    before = digest(lab.folder / "simulator.py")
    lab.edit('["offset"])', '["offset"]) + 1', "simulator.py")
    lab.run(budget=2, history="keep")
    assert f"simulator.py {before} The simulator or the output rules were changed" in words(lab)
    lab.run(budget=2, history="redo")
    text = words(lab)
    assert "Optimizer earlier designs, run again after a change Software" in text
    assert before not in text


@pytest.mark.slow
def test_what_an_older_store_lacks_is_not_recorded(lab, words):
    shutil.copytree(RELEASED, lab.folder, dirs_exist_ok=True)
    text = words(lab)
    assert "the optimizer and the seed are not recorded" in text
    assert "the versions are not recorded" in text


def test_long_constants_are_summarized_and_name_no_folder(lab, words):
    more = "\n".join(f"c{n} = {n}" for n in range(40))
    lab.edit(
        "offset = 0",
        f"mesh = '{lab.folder / 'a.msh'}'\ntable = {list(range(100))}\noffset = 0\n{more}",
    )
    lab.run(budget=1)
    text = words(lab)
    assert "table in summary: 100 values, from 0 to 99" in text
    assert "These are the first 24 of 44 constants" in text
    assert 'mesh "…/a.msh"' in text and str(lab.folder) not in text


def test_a_report_takes_a_title_and_a_note_as_text_and_stores_neither(lab, cli, words):
    best = lab.run(budget=2).best
    cli("report", "study.toml", "--title", "<b>Rev. B</b>", "--note", "Light & <i>cheap</i>")
    document = (lab.folder / "study.html").read_text(encoding="utf-8")
    assert "<h1>&lt;b&gt;Rev. B&lt;/b&gt;</h1>" in document and "<i>cheap" not in document
    assert "Light &amp; &lt;i&gt;cheap" in document and repr(best.variables["x"]) in document
    assert "Rev. B" not in words(lab)
    assert "may have 200" in cli("report", "study.toml", "--title", "x" * 201, code=2).stderr


@pytest.mark.slow
def test_words_need_the_token_and_are_stored_while_the_study_runs(lab, client, words, wait_until):
    best, page = lab.run(budget=2).best, client()
    given = {"title": "Rev. B", "note": "It is light.", "subject": str(best.id)}
    assert page.post("/record", json=given).status_code == 403
    assert "may have 5,000" in page.post("/record", json={"note": "x" * 5001}, headers=TOKEN).text
    (lab.folder / "hold").touch()
    with lab.start() as run:
        try:
            wait_until(lambda: len(lab.launches) == 3 or run.poll() is not None)
            assert page.post("/record", json=given, headers=TOKEN).json == {}
            assert "Why this design It is light." in words(lab)
        finally:
            (lab.folder / "hold").unlink()
        run.communicate()
    assert "Study Rev. B" in words(lab)


def test_the_decks_come_with_their_warnings(lab, client):
    lab.edit("breaks = 99", "breaks = -1")
    (run,) = lab.run(budget=1).evaluations
    with client().get("/runs/1/decks.zip") as response:
        archive = zipfile.ZipFile(io.BytesIO(response.data))
    files = {Path(name).name: archive.read(name) for name in archive.namelist()}
    assert (
        files["deck.txt"] == (lab.folder / "study.results" / run.folder / "deck.txt").read_bytes()
    )
    assert b"Warning: Run 1 failed" in files["HOW-TO-RUN.txt"]
    assert "not in the study" in client().get("/runs/2/decks.zip").json["error"]


def test_a_study_without_decks_says_so(wells, client):
    Study.load(wells.path).run(budget=1)
    assert "it has no decks" in client().get("/runs/1/decks.zip").json["error"]


def test_polls_are_answered_while_a_report_is_made(lab, client, monkeypatch):
    lab.run(budget=1)
    app, begun, released = client().application, threading.Event(), threading.Event()
    monkeypatch.setattr(signing, "report", lambda plan: [begun.set(), released.wait(), b""][-1])
    download = threading.Thread(target=app.test_client().get, args=["/report.html"])
    download.start()
    try:
        assert begun.wait(180)
        assert app.test_client().get("/state").json["content"]
        assert "Another download" in app.test_client().get("/report.html").json["error"]
    finally:
        released.set()
        download.join()


def test_a_design_is_signed_and_handed_over_from_the_page(lab, cli, serve, visit):
    lab.edit("offset = 0", "offset = 1e9")
    lab.add('[constraints]\nnarrow = "x <= 4"')
    first = lab.run(budget=3).best.id
    _, address = serve()
    tab = visit(address)
    record, note = tab.locator(".signed"), tab.locator("#signing-note")
    tab.get_by_text("Write the title and the note").click()
    tab.get_by_label("Title").fill("Bracket <B>")
    note.fill("It is light.")

    cli("add", "study.toml", "--set", "x=1", "--set", "y=2.123456789")
    expect(record).to_contain_text("The best design is run 4")
    expect(note).to_have_value("It is light.")
    tab.locator("#signing-save").click()
    expect(record).to_contain_text(f"written for run {first}, which is no longer the answer")
    expect(tab).to_have_title("Bracket <B> · simcouple")
    tab.get_by_text("The note holds for run 4 too").click()
    expect(record).to_contain_text("Why this design It is light.")

    # The templates and the scripts write the same digits, and the record has them all.
    expect(tab.locator(".tile .value")).to_have_text("1000000000.02 kg")
    expect(tab.locator("#runs-table tr.chosen td").nth(2)).to_have_text("1000000000.02")
    expect(tab.locator(".design dd").nth(2)).to_have_text("2.123")
    expect(tab.locator("#runs-table tr.chosen td").nth(4)).to_have_text("2.123")
    expect(tab.locator("#runs-table thead")).to_contain_text("margin of narrow (mm)")
    expect(tab.locator("#constraints td.number").first).to_have_text("3 mm")
    expect(record).to_contain_text("2.123456789")

    with tab.expect_download() as report:
        tab.get_by_text("Download the report").click()
    document = Path(report.value.path()).read_text(encoding="utf-8")
    assert "It is light." in document and address.partition("token=")[2] not in document
    with tab.expect_download() as decks:
        tab.get_by_text("Download the decks of run 4").click()
    assert decks.value.suggested_filename.endswith("-run-4.zip")
    assert any(
        name.endswith("/deck.txt") for name in zipfile.ZipFile(decks.value.path()).namelist()
    )

    tab.locator("#answer-decks").evaluate(
        "(link) => [(link.href = 'runs/9/decks.zip'), link.click()]"
    )
    expect(tab.locator(".download-failure")).to_have_text("Run 9 is not in the study's history.")
