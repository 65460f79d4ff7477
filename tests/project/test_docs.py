"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import yaml

from idma.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
        printed = capsys.readouterr().out
        assert printed
        assert "Empty DataFrame" not in printed


def test_your_own_study_up_to_the_run(tmp_path, monkeypatch, capsys):
    page = ROOT / "docs" / "tutorial.md"
    init, check, run = (shlex.split(block)[1:] for block in blocks(page, "sh"))
    monkeypatch.chdir(tmp_path)
    main(["simulate", "--output", "practice"])
    monkeypatch.chdir("practice")
    config = Path("study.yaml")
    config.unlink()
    main(init)
    columns = yaml.safe_load(blocks(page, "yaml")[0])["columns"]
    config.write_text(yaml.safe_dump(yaml.safe_load(config.read_text()) | {"columns": columns}))
    capsys.readouterr()
    main(check)
    assert "217" in capsys.readouterr().out
    assert run[:2] == ["run", config.name]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []
