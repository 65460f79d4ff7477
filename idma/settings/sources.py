"""Which settings a run has: the user's, or else the demo's, and never a mixture."""

import json
from collections.abc import Mapping, Sequence
from functools import reduce
from pathlib import Path

from idma.errors import InputError
from idma.settings.schema import load_config, read_yaml, resolve, schema, workflow_directory

DEMO_CONFIG = workflow_directory().parent / "config" / "demo.yaml"
_STUDY_KEYS = {"methylation", "samples", "columns"}


def is_demo(files: Sequence[Path], overrides: Mapping) -> bool:
    """With no study named, or with the demo's files named, unless someone else wrote those."""
    given, demo = _layered(files, overrides), read_settings(DEMO_CONFIG)
    if all(given.get(key) == demo[key] for key in ("methylation", "samples")):
        is_ours = Path("results/logs/simulate_cohort.log").exists()
        return is_ours or not Path(demo["samples"]).exists() or _only_demo(files)
    return not _STUDY_KEYS & overrides.keys() and _only_demo(files)


def _only_demo(files: Sequence[Path]) -> bool:
    return all(Path(file).resolve() == DEMO_CONFIG for file in files)


def user_settings(files: Sequence[Path], overrides: Mapping) -> dict:
    raw = _layered(files, overrides)
    source = ", ".join(Path(file).name for file in files) or "The config"
    if "simulation" in raw and not _STUDY_KEYS & raw.keys():
        return _without_study(raw, source)
    return load_config(raw, source)


def demo_settings(files: Sequence[Path], overrides: Mapping) -> dict:
    """The demo's files are generated inside whichever folder takes its results."""
    config = user_settings([DEMO_CONFIG, *files], overrides)
    written = Path(read_settings(DEMO_CONFIG)["samples"]).parent

    def moved(file: str) -> str:
        is_generated = Path(file).parent == written
        return str(Path(config["results"], "simulated", Path(file).name)) if is_generated else file

    config["methylation"] = [moved(file) for file in config["methylation"]]
    config["hypotheses"]["scores"] = [moved(file) for file in config["hypotheses"]["scores"]]
    for key in "samples", "annotation", "truth":
        config[key] = config[key] and moved(config[key])
    return config


def refuse_to_replace_a_study(config: dict) -> None:
    """Forgetting --configfile must not cost anyone their results."""
    results = Path(config["results"])
    if not (results / "summary.json").is_file():
        return
    earlier = Path(json.loads((results / "summary.json").read_bytes())["config"]["samples"])
    if earlier.parts[-2:] != Path(config["samples"]).parts[-2:]:
        raise InputError(
            f"{results} holds the results of a study, which the demo would replace. To run that "
            "study, name its config. To run the demo, add `--config results=demo`."
        )


def read_settings(file: Path) -> Mapping:
    settings = read_yaml(file)
    if not isinstance(settings, Mapping):
        raise InputError(f"{file} must hold `key: value` settings. `idma init` writes such a file.")
    return settings


def _layered(files: Sequence[Path], overrides: Mapping) -> dict:
    # Snakemake has read the files too, but its YAML reader turns `no` and `007` into other things.
    return reduce(merged, [*map(read_settings, files), overrides], {})


def merged(base: Mapping, update: Mapping) -> dict:
    both = dict(base)
    for key, value in update.items():
        nested = isinstance(value, Mapping) and isinstance(both.get(key), Mapping)
        both[key] = merged(both[key], value) if nested else value
    return both


def _without_study(raw: dict, source: str) -> dict:
    """The `simulation` target needs none of the keys that a study must have."""
    columns = {role: role for role in schema()["properties"]["columns"]["required"]}
    placeholder = {"methylation": "none", "samples": "none", "columns": columns}
    config = resolve(raw | placeholder, "config", source)
    return {key: config[key] for key in ("simulation", "results", "seed")}
