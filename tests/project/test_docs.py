"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import yaml

from idma.cli import main

ROOT = Path(__file__).parents[2]
MANUAL = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *MANUAL]


def name(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=name)
def test_python_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        assert not re.search(r"(from|import) idma\.(?!baselines)", block), "not a public name"
        exec(block, names)
        printed = capsys.readouterr().out
        assert printed
        assert "Empty DataFrame" not in printed


def test_the_tutorial_up_to_the_run(tmp_path, monkeypatch, capsys):
    page = ROOT / "docs" / "tutorial.md"
    lines = "".join(blocks(page, "sh")).splitlines()
    simulate, cd, init, check, run = (shlex.split(line)[1:] for line in lines)
    monkeypatch.chdir(tmp_path)
    main(simulate)
    monkeypatch.chdir(*cd)
    main(init)
    config, edited = Path(init[-1]), blocks(page, "yaml")[0]
    assert yaml.safe_load(config.read_text())["samples"] == yaml.safe_load(edited)["samples"]
    config.write_text(edited)
    capsys.readouterr()
    main(check)
    assert capsys.readouterr().out.startswith(blocks(page, "text")[0])
    assert run[:2] == ["run", config.name]


def anchors(page):
    """Of the headings, as GitHub makes them."""
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text())
    assert [link for link in links if not leads_somewhere(page, link)] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [name(page) for page in MANUAL if f"({name(page)})" not in readme] == []
