"""What each job wrote into a results folder, and with which settings.

Snakemake keeps such records in the working directory, so a copied folder has none. These travel
with the results. They also say which files are idma's, and so may go once they are out of date.
"""

import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from idma.store.atomic import atomic

_STAMP = ".snakemake_timestamp"
# Version 0.1 kept no ledger. For a job's name: the traces that it left, and the files.
_UNRECORDED = {
    "earlier": (
        "work/prepared logs/prepare.log",
        """fit.npz mediators.bed summary.json report.html population.tsv mediators.tsv checks.tsv
        moderators.tsv effects.tsv individuals.tsv subgroups.tsv regions.tsv region_sites.tsv
        comparison.tsv figures/*.pdf figures/*.svg work/tables work/holdout logs/holdout-*.log""",
    ),
    "earlier-predict": (
        "work/new-people logs/predict.log",
        "predictions.tsv excluded-new-people.tsv work/new-people logs/predict.log",
    ),
    "simulate": (
        "logs/simulate_cohort.log",
        """simulated/betas.csv simulated/samples.csv simulated/annotation.csv simulated/truth.json
        logs/simulate_cohort.log""",
    ),
}


@dataclass(frozen=True)
class Entry:
    """Paths start at the results folder."""

    call: str | None  # the checksum of the job's call, or None if its files cannot be relied on
    reads: list[str]
    writes: list[str]


@dataclass(frozen=True)
class Ledger:
    results: Path

    def is_done(self, job: str, call: str) -> bool:
        return self._entry(job).call == call

    def begin(self, job: str, reads: Iterable[str], writes: Iterable[str]) -> None:
        self._adopt()
        self._put(job, Entry(None, self._inside(reads), self._inside(writes)))

    def finish(self, job: str, call: str) -> None:
        """Whatever was made from the job's earlier output is now out of date."""
        entries = self._entries()
        own = entries[job]
        # Until something new is there to be seen, a failed run leaves the earlier results whole.
        is_seen = any(not _is_working_file(path) for path in own.writes)
        for later in _reached(entries, job, "writes", "reads"):
            if is_seen:
                self._remove(later, entries[later])
            else:
                self._put(later, replace(entries[later], call=None))
        files = [str(file.relative_to(self.results)) for file in self._files(own.writes)]
        self._put(job, Entry(call, own.reads, files))

    def sweep(self, job: str, within: str, spared: Sequence[str], inputs: Iterable[str]) -> None:
        """Removes the work of jobs that no longer lead to this one.

        `within` and `spared` are how the jobs' names start. No file among `inputs` is removed.
        """
        entries, kept = self._entries(), set(inputs)
        for name in entries.keys() - {job, *_reached(entries, job, "reads", "writes")}:
            if name.startswith(within) and not name.startswith(tuple(spared)):
                writes = [path for path in entries[name].writes if path not in kept]
                self._remove(name, replace(entries[name], writes=writes))

    def foreign(self, folder: Path) -> list[Path]:
        """The files in a folder of results that no job wrote. Hidden ones are the system's."""
        name = os.path.relpath(folder, self.results)
        if not folder.is_dir() or _is_working_file(name):
            return []
        ours = {path for entry in self._entries().values() for path in entry.writes}
        listed = {self.results / path for path in ours if path.startswith(f"{name}/")}
        # Without a list of its files, it is enough that a job has begun it or Snakemake made it.
        if not listed and (name in ours or (folder / _STAMP).exists()):
            return []
        return [file for file in self._files([name]) if file not in listed and file.name[0] != "."]

    @property
    def _folder(self) -> Path:
        return self.results / "logs" / "jobs"  # work/ is large, so it is often deleted.

    def _entry(self, job: str) -> Entry:
        try:
            entry = Entry(**json.loads((self._folder / f"{job}.json").read_bytes()))
        except (OSError, ValueError, TypeError):
            return Entry(None, [], [])
        return replace(entry, writes=self._inside(str(self.results / p) for p in entry.writes))

    def _entries(self) -> dict[str, Entry]:
        # Unlike rglob, this passes over a folder that another job has just removed.
        files = (Path(top, name) for top, _, names in os.walk(self._folder) for name in names)
        jobs = (f.relative_to(self._folder).with_suffix("") for f in files if f.name[0] != ".")
        return {str(job): self._entry(str(job)) for job in jobs}

    def _put(self, job: str, entry: Entry) -> None:
        with atomic(self._folder / f"{job}.json", shared=True) as partial:
            partial.write_text(json.dumps(asdict(entry)), encoding="utf-8")

    def _inside(self, paths: Iterable[str]) -> list[str]:
        relative = (os.path.relpath(path, self.results) for path in paths)
        return [path for path in relative if path != "." and Path(path).parts[0] != ".."]

    def _files(self, paths: Iterable[str]) -> Iterator[Path]:
        """Users may add to a folder of results, so it counts file by file, unlike one in work/."""
        for relative in paths:
            if (path := self.results / relative).is_dir() and not _is_working_file(relative):
                yield from (Path(top, name) for top, _, names in os.walk(path) for name in names)
            else:
                yield path

    def _remove(self, job: str, entry: Entry) -> None:
        for path in self._files(entry.writes):
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)
            self._prune(path.parent)
        (self._folder / f"{job}.json").unlink(missing_ok=True)

    def _prune(self, folder: Path) -> None:
        with suppress(OSError):
            while folder != self.results and {*os.listdir(folder)} <= {_STAMP}:
                (folder / _STAMP).unlink(missing_ok=True)
                folder.rmdir()
                folder = folder.parent

    def _adopt(self) -> None:
        """Enters the files of a run that kept no ledger, so that they go like any others."""
        if self._folder.exists():
            return
        for job, (traces, patterns) in _UNRECORDED.items():
            if any((self.results / trace).exists() for trace in traces.split()):
                files = (str(f) for pattern in patterns.split() for f in self.results.glob(pattern))
                reads = [] if job == "simulate" else ["work/prepared"]
                self._put(job, Entry(None, reads, self._inside(files)))


def _is_working_file(path: str) -> bool:
    return bool(re.match(r"(analyses/[^/]+/)?(work|logs)/", path))


def _reached(entries: dict[str, Entry], start: str, leaving: str, arriving: str) -> set[str]:
    """The jobs that follow `start` through their files, or with the fields swapped, precede it."""
    reached, frontier = {start}, {start}
    while frontier:
        files = {path for job in frontier for path in getattr(entries[job], leaving)}
        frontier = {
            job
            for job, entry in entries.items()
            if job not in reached and not files.isdisjoint(getattr(entry, arriving))
        }
        reached |= frontier
    return reached - {start}
