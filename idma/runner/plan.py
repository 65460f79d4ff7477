"""What the rules are built from: the settings, the folders and the call that each job makes."""

import hashlib
import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from idma.errors import InputError
from idma.runner import lock, warm
from idma.runner.resources import Size
from idma.settings import sources
from idma.settings.schema import input_files
from idma.text.labels import suggestion

# The interpreter's path stays out of the command, as Snakemake reruns a rule whose command changes.
STEP = '"$IDMA_PYTHON" -P -m idma.runner.job {params.call:q} 2>&1 | tee {log:q} >&2'
SPLITS_PER_JOB = 5
_CHECKSUM_BYTES = 1_000_000


class Plan:
    def __init__(
        self,
        files: Sequence[Path],
        overrides: Mapping,
        prefixed: Callable[[str], str] | None = None,
    ) -> None:
        """In a Snakemake module, `prefixed` is what its `prefix` does to the paths of rules."""
        self._is_module, self._prefixed = bool(prefixed), prefixed or str
        self.is_demo = sources.is_demo(files, overrides)
        if self.is_demo:
            config = sources.demo_settings(files, overrides)
        else:
            config = sources.user_settings(files, overrides)
        self.config = config
        self.has_study = "methylation" in config
        self.results = _literal(Path(config["results"]), is_folder=True)
        self.work = self.results / "work"
        self.matrix_files = _matrix_and_samples(config)
        self.study_files = input_files(config) if self.has_study else []
        self.new_files = _matrix_and_samples(config.get("predict") or {})
        self.truth_files = [config["truth"]] if config.get("truth") else []
        named = [*self.study_files, *self.new_files, *self.truth_files]
        self._places = {file: self._place(file) for file in named}
        self.size = Size.of(self._places[file] for file in config.get("methylation", []))
        self._config_files = list(files)
        os.environ["IDMA_PYTHON"] = sys.executable

    def step(
        self,
        name: str,
        keys: Sequence[str] | None,
        files: Sequence[str] = (),
        **arguments: Any,
    ) -> str:
        """The JSON that makes a job call `idma.steps.<name>`. When it changes, the job reruns.

        So it holds only the settings under `keys`, and the state of the user's `files`.
        """
        if keys is not None:
            arguments["config"] = self._placed(_subset(self.config, keys))
        call = {
            "step": name,
            "arguments": arguments,
            "work": self.work,
            # In a module, another rule may be about to write them.
            "files": [
                _state(Path(f)) for f in files if not (self._generated(f) or self._is_module)
            ],
            "version": version("idma"),
        }
        text = json.dumps(call, default=lambda path: {"$path": self._prefixed(os.fspath(path))})
        # Snakemake would take a brace inside a user's text for the start of a wildcard.
        return re.sub(r'\{(?!["}])', r"\\u007b", text)

    def paths(self, files: Iterable[str]) -> list[Path]:
        """The user's files, as rules must name them."""
        return [
            self.results / Path(file).relative_to(self.config["results"])
            if self._generated(file)
            else _literal(
                Path(file if self._places[file] == self._prefixed(file) else self._places[file])
            )
            for file in files
        ]

    def split_batches(self) -> dict[str, list[int]]:
        """The held-out splits of each job. They do not depend on the number of cores."""
        last = self.config["holdout"]["splits"]
        batches: dict[str, list[int]] = {}
        for first in range(1, last + 1, SPLITS_PER_JOB):
            # Split 0 holds nobody out. A job of its own would mostly load libraries.
            splits = list(range(first if batches else 0, min(first + SPLITS_PER_JOB, last + 1)))
            batches[f"{first}-{splits[-1]}"] = splits
        return batches

    def check(self, outputs: Iterable[str]) -> None:
        """Refuses a run whose files are missing, or that would overwrite what it did not make."""
        files = [Path(place) for file, place in self._places.items() if not self._generated(file)]
        missing = [_absence(file) for file in files if not file.is_file()]
        if missing and not self._is_module:
            raise InputError("\n".join(missing))
        results = Path(self._prefixed(str(self.work))).parent
        nearest = next(path for path in (results, *results.parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file. Set `results` to a folder.")
        written = {Path(output).resolve() for output in outputs}
        for file in *files, *self._config_files:
            if written & {Path(file).resolve(), *Path(file).resolve().parents}:
                raise InputError(
                    f"The run would overwrite its own input {file}. Move that file, or set "
                    "`results` to another folder."
                )
        figures = results / "figures"
        if figures.exists() and not ((results / "work").exists() or (results / "logs").exists()):
            raise InputError(
                f"The run would replace {figures}, which idma did not make. Move that folder, or "
                "set `results` to another one."
            )

    def start(self, rules: Sequence[str], is_local: bool = False) -> None:
        """The last checks before these rules run."""
        if self.is_demo and "ingest" in rules:
            sources.refuse_to_replace_a_study(self.config)
        lock.hold_for_run(self.work)
        if is_local and self.size.is_small:
            warm.start(rules)

    def _place(self, file: str) -> str:
        """Under a module's prefix, unless the file exists only where the config says."""
        place = self._prefixed(file)
        is_outside = place != file and Path(file).exists() and not Path(place).exists()
        return os.path.abspath(file) if is_outside and not self._generated(file) else place

    def _placed(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self._placed(inner) for key, inner in value.items()}
        if isinstance(value, list):
            return [self._placed(inner) for inner in value]
        return self._places.get(value, value)

    def _generated(self, file: str) -> bool:
        return self.is_demo and Path(file).parent == Path(self.config["results"]) / "simulated"


def _matrix_and_samples(group: Mapping) -> list[str]:
    return [*group["methylation"], group["samples"]] if "methylation" in group else []


def _subset(config: Mapping, keys: Sequence[str]) -> dict:
    """`columns.sample` takes one setting from a group."""
    subset: dict = {}
    for key in keys:
        group, _, inner = key.partition(".")
        if inner:
            subset.setdefault(group, {})[inner] = config[group][inner]
        else:
            subset[key] = config[key]
    return subset


def _state(file: Path) -> str | None:
    """Snakemake alone would miss a file that was replaced by an older one."""
    if not file.is_file() or not os.access(file, os.R_OK):
        return None
    status = file.stat()
    if status.st_size <= _CHECKSUM_BYTES:
        return hashlib.sha256(file.read_bytes()).hexdigest()
    return f"{status.st_size} bytes at {status.st_mtime_ns}"


def _literal(path: Path, is_folder: bool = False) -> Path:
    """Snakemake reads {a} and <a> in a path as placeholders, so such a path goes through a link."""
    if not re.search(r"[{}<>]", str(path)):
        return path
    if is_folder:
        path.mkdir(parents=True, exist_ok=True)
    link = Path(".snakemake", "links", hashlib.sha256(os.fsencode(path)).hexdigest()[:16])
    if not link.is_symlink():
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(Path("..", "..") / path)
    return link


def _absence(file: Path) -> str:
    if file.is_dir():
        return f"{file} is a folder. Name the file or files inside it in the config."
    neighbours = os.listdir(file.parent) if file.parent.is_dir() else []
    hint = suggestion(file.name, neighbours) or " Check the path in the config."
    start = "" if file.is_absolute() else f" Relative paths start at {Path.cwd()}."
    return f"The file {file} does not exist.{hint}{start}"
