"""Follows each guide as a reader would, in an empty folder.

A block with `title="FILE"` is written to that file, or, as a `diff`, applied to it. An `sh` or
`python` block is run. Each line of a `text` block must be in what the last one printed, where
`…` stands for anything.
"""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+)")?\n((?s:.*?))^```$', re.MULTILINE)


def patch(file, diff):
    text = file.read_text(encoding="utf-8")
    for hunk in re.findall(r"(?m)(?:^[-+ ].*\n)+", diff):
        lines = hunk.splitlines(keepends=True)
        old, new = ("".join(x[1:] for x in lines if x[0] in signs) for signs in ("- ", "+ "))
        assert old in text
        text = text.replace(old, new, 1)
    file.write_text(text, encoding="utf-8")


def follow(page, folder, shell):
    printed, commands = "", 0
    for language, title, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "diff":
            patch(folder / title, body)
        elif title:
            (folder / title).parent.mkdir(parents=True, exist_ok=True)
            (folder / title).write_text(body, encoding="utf-8")
        elif language in ("sh", "python"):
            said = shell(body if language == "sh" else f"python -c {shlex.quote(body)}", folder)
            printed, commands = " ".join(said.split()), commands + 1
        elif language == "text":
            for line in body.splitlines():
                parts = " ".join(line.split()).split("…")
                assert re.search(".*".join(map(re.escape, parts)), printed), (line, printed)
    return commands


@pytest.mark.posix
@pytest.mark.parametrize(
    "page",
    [
        "tutorial.md",
        "python.md",
        "changes.md",
        "noise.md",
        "observations.md",
        "calibrate.md",
        "sensitivity.md",
        "robust-design.md",
        "ask-and-tell.md",
        "steering.md",
        "results.md",
        pytest.param("write-an-adapter.md", marks=pytest.mark.needs("ngspice")),
        pytest.param(
            "wrap-your-simulator.md",
            marks=[pytest.mark.needs(program) for program in ("ngspice", "gmsh", "ccx")],
        ),
    ],
)
def test_a_guide_works_as_written(page, tmp_path, shell):
    assert follow(ROOT / "docs" / page, tmp_path, shell) > 1


def prose(page):
    return re.sub(r"(?ms)^```.*?^```$", "", page.read_text(encoding="utf-8"))


def links(page):
    """Yield the file and the anchor, which may be empty, of each link within the repository."""
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """Return the anchors that GitHub gives the headings of a page."""
    headings = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_to_one_of_its_headings():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("[!.]*/*/README.md")]
    broken = [
        f"{page.relative_to(ROOT)}: {file.name}#{anchor}"
        for page in pages
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_every_page_is_in_the_readme():
    assert set(ROOT.glob("docs/*.md")) <= {file for file, _ in links(ROOT / "README.md")}
