import tomllib
import zipfile
from pathlib import Path

import pytest
import yaml
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
CONDA_NAMES = {"matplotlib": "matplotlib-base", "snakemake": "snakemake-minimal"}


def specifiers(lines):
    return {canonicalize_name(each.name): each.specifier for each in map(Requirement, lines)}


def test_the_conda_environment_agrees_with_the_package():
    conda = specifiers(yaml.safe_load((ROOT / "envs/idma.yaml").read_text())["dependencies"])
    python = f"python{PROJECT['requires-python']}"
    wanted = specifiers([*PROJECT["dependencies"], python, "pip", "pygments"])
    assert conda == {CONDA_NAMES.get(name, name): versions for name, versions in wanted.items()}


def test_every_requirement_is_pinned_to_a_version_that_it_allows():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    wanted = specifiers(PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"])
    assert [name for name in wanted if name not in pins or pins[name] not in wanted[name]] == []


@pytest.mark.filterwarnings("error")
def test_the_wheel_carries_the_workflow(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    wanted = {
        f"idma/{file.relative_to(ROOT)}"
        for folder in ("workflow", "config", "envs", "resources")
        for file in (ROOT / folder).rglob("*")
        if file.is_file()
    }
    assert "idma/workflow/Snakefile" in wanted
    assert wanted <= set(zipfile.ZipFile(wheel).namelist())
