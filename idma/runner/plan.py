"""What the rules are built from: the settings, the folders and the call that each job makes."""

import hashlib
import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from idma.errors import InputError
from idma.runner import lock
from idma.runner.ledger import Ledger
from idma.runner.resources import Size
from idma.runner.study import IMPORT, Study
from idma.settings import sources
from idma.settings.analyses import analyses_of, findings_to_replicate, folder_of
from idma.store.atomic import atomic
from idma.text.labels import suggestion

# The interpreter's path stays out of the command, as Snakemake reruns a rule whose command changes.
STEP = (
    '"$IDMA_PYTHON" -P -m idma.runner.job {input:q} --writes {output:q} {log:q} '
    "2>&1 | tee {log:q} >&2"
)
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
        self.main = Study("", "", self.results, config | {"analyses": {}})
        self.analyses = [
            Study(name, f"{folder_of(name)}/", self.results / folder_of(name), settings)
            for name, settings in analyses_of(config).items()
        ]
        self.studies = [self.main, *self.analyses]
        self._findings = findings_to_replicate([each.config for each in self.studies])
        self._places = {file: self._place(file) for each in self.studies for file in each.files()}
        matrices = (each.config.get("methylation", []) for each in self.studies)
        self.size = Size.largest([self._places[file] for file in files] for files in matrices)
        self._ledger = Ledger(Path(self._prefixed(str(self.work))).parent)
        self._config_files = list(files)
        os.environ["IDMA_PYTHON"] = sys.executable

    def here(self, name: str) -> Path:
        """A file among each study's results. A rule without a wildcard can be named as a target."""
        return self.results / ("{analysis}" * bool(self.analyses) + name)

    @property
    def wildcard(self) -> str:
        return "|".join(re.escape(each.prefix) for each in self.studies)

    def study(self, wildcards: Mapping) -> Study:
        return next(each for each in self.studies if each.prefix == wildcards.get("analysis", ""))

    def step(
        self,
        name: str,
        keys: Sequence[str] | None,
        files: Callable[[Study], list[str]] = lambda study: [],
        **arguments: Any,
    ) -> Callable[[Any], list[Path]]:
        """A rule's first input: the call of `idma.steps.<name>`, and then the user's `files`.

        When the call changes, the job reruns. So it holds only the settings under `keys`, and the
        state of the files. An argument may be a function of the study and the other wildcards.
        Without `keys`, a step gets neither `config` nor `work`.
        """

        def inputs(wildcards: Any) -> list[Path]:
            study = self.study(wildcards)
            parts = [value for key, value in wildcards.items() if key != "analysis"]
            given = {key: v(study, *parts) if callable(v) else v for key, v in arguments.items()}
            if keys is not None:
                given |= {"config": self._placed(study.settings(keys)), "work": study.work}
            own = files(study)
            # In a module, another rule may be about to write them.
            known = [file for file in own if not (self._generated(file) or self._is_module)]
            call = {
                "step": name,
                "job": study.prefix + "-".join([name, *parts]),
                "analysis": study.name,
                "arguments": given,
                "work": self.work,
                "files": [_state(Path(file)) for file in known],
                "sweep": self._sweep(study) if name == "report" else None,
                "version": version("idma"),
            }
            return [self._call_file(call), *self._paths(own)]

        return inputs

    def imported(self, study: Study) -> Path:
        """Studies that read the same files in the same way share the first one's import."""
        alike = (each for each in self.studies if each.settings(IMPORT) == study.settings(IMPORT))
        return next(alike).work / "imported"

    def lender(self, study: Study) -> Path | None:
        """The main study's prepared folder, if an analysis is likely to keep the same values.

        No analysis lends to another, so that a change to one never reruns the other.
        """
        keys = [*IMPORT, "values", "filters", "exposure.exposed", "lags"]
        is_alike = study is not self.main and study.settings(keys) == self.main.settings(keys)
        return self.main.work / "prepared" if is_alike else None

    def _sweep(self, study: Study) -> dict:
        """The report comes last, so its job begins by clearing away an earlier config's files."""
        spared = [f"{study.prefix}predict"] * bool(study.new_files())
        if study is self.main:
            spared += ["replicates", *(each.prefix for each in self.analyses)]
            spared += ["overview"] * bool(self.analyses)
        results = self._ledger.results.resolve()
        places = (Path(place).resolve() for place in self._places.values())
        inputs = [str(place.relative_to(results)) for place in places if results in place.parents]
        return {"within": study.prefix, "spared": spared, "inputs": inputs}

    def _call_file(self, call: dict) -> Path:
        """To Snakemake it is older than any result, unless the results come from another call."""
        text = json.dumps(call, default=lambda path: {"$path": self._prefixed(os.fspath(path))})
        checksum = hashlib.sha256(text.encode()).hexdigest()[:20]
        # A folder each, since Snakemake lists a folder once and would miss what comes later.
        name = Path(".snakemake", "calls", checksum, f"{call['step']}.json")
        file, is_done = Path(self._prefixed(str(name))), self._ledger.is_done(call["job"], checksum)
        if not (is_done and file.exists()):
            with atomic(file, shared=True) as partial:
                # Snakemake overlooks a newer file whose content it knows, so the time goes in.
                stamp = {"checksum": checksum, "time": time.time()}
                partial.write_text(json.dumps(json.loads(text) | stamp), encoding="utf-8")
        if is_done:
            os.utime(file, (1, 1))
        return name

    def _paths(self, files: Iterable[str]) -> list[Path]:
        """The user's files, as rules must name them."""
        return [
            self.results / os.path.relpath(file, self.config["results"])
            if self._generated(file)
            else _literal(
                Path(file if self._places[file] == self._prefixed(file) else self._places[file])
            )
            for file in files
        ]

    def check(self, outputs: Iterable[str]) -> None:
        """Refuses a run whose files are missing, or that would overwrite what it did not make."""
        files = [Path(place) for file, place in self._places.items() if not self._generated(file)]
        missing = [_absence(file) for file in files if not file.is_file()]
        if missing and not self._is_module:
            raise InputError("\n".join(missing))
        results = self._ledger.results
        nearest = next(path for path in (results, *results.parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file. Set `results` to a folder.")
        written = {
            Path(re.sub(r"\{analysis(,[^}]*)?\}", each.prefix, output)).resolve()
            for output in outputs
            for each in self.studies
        }
        for file in *files, *self._config_files:
            if written & {Path(file).resolve(), *Path(file).resolve().parents}:
                raise InputError(
                    f"The run would overwrite its own input {file}. Move that file, or set "
                    "`results` to another folder."
                )

    def start(self, rules: Sequence[str], outputs: Iterable[str] = ()) -> None:
        """The last checks before these rules run. Snakemake empties their outputs' folders."""
        if self.is_demo and "ingest" in rules:
            sources.refuse_to_replace_a_study(self.config)
        lock.hold_for_run(self.work)
        for output in outputs:
            if files := self._ledger.foreign(Path(output)):
                raise InputError(
                    f"The run would replace the folder {output}, and in it {files[0].name}, which "
                    "idma did not make. Move your files out of it, or set `results` to another "
                    "folder."
                )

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
        is_simulated = Path(file).parent == Path(self.config["results"]) / "simulated"
        return file in self._findings or (self.is_demo and is_simulated)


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
        os.utime(link, (1, 1), follow_symlinks=False)  # A new link is not a changed file.
    return link


def _absence(file: Path) -> str:
    if file.is_dir():
        return f"{file} is a folder. Name the file or files inside it in the config."
    neighbours = os.listdir(file.parent) if file.parent.is_dir() else []
    hint = suggestion(file.name, neighbours) or " Check the path in the config."
    start = "" if file.is_absolute() else f" Relative paths start at {Path.cwd()}."
    return f"The file {file} does not exist.{hint}{start}"
