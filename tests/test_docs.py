"""The manual's commands and code run, its links lead somewhere, and it names every option."""

import re
from pathlib import Path

import pytest

from leslie_gui.files.sources import open_source
from leslie_gui.scenes.registry import VIEWS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page):
    return BLOCK.findall(page.read_text("utf-8"))


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


@each([page for page in PAGES if {"sh", "python"} & {kind for kind, _, _ in blocks(page)}])
def test_the_commands_and_code_run(page, leslie, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for kind, file, text in blocks(page):
        if file:
            Path(file).write_text(text, "utf-8")
        elif kind == "python":
            exec(compile(text, page.name, "exec"), names)
        elif kind == "sh":
            for line in filter(None, text.replace("\\\n", " ").splitlines()):
                program, _, arguments = line.partition(" ")
                outcome = leslie(arguments)
                assert (program, outcome.status) == ("leslie", 0), (line, outcome.err)


def test_the_readme_quotes_the_real_verdict(leslie):
    headline = " ".join(leslie("analyze watt").out.partition("\n\n")[0].split())
    assert f"```text {headline} ```" in " ".join(PAGES[0].read_text("utf-8").split())


@each(PAGES)
def test_links_lead_to_a_file_and_a_heading(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.is_file(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], link


@each([ROOT / "README.md", ROOT / "docs" / "README.md"])
def test_the_contents_list_every_page(page):
    text = page.read_text("utf-8")
    assert [p.name for p in PAGES if p.name != "README.md" and f"{p.name})" not in text] == []


@pytest.mark.parametrize("view", VIEWS)
def test_each_option_of_a_view_is_listed(view):
    sources = "logistic", "lotka-volterra", "food-chain", "simulated-counts"
    sessions = [open_source(source).session for source in sources]
    options = {option.name for s in sessions for option in VIEWS[view].all_options(s)}
    text = (ROOT / "docs" / "window.md").read_text("utf-8")
    [row] = re.findall(rf"^\| `{view}` \|(.*)", text, re.MULTILINE)
    assert options - set(re.findall(r"`([\w-]+)`", row)) == set()
