"""Time and peak memory of a command and all its children, for this checkout or an older commit."""

import argparse
import io
import os
import re
import subprocess
import sys
import tarfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import psutil

Value = TypeVar("Value")

CHECKOUT = Path(__file__).resolve().parents[1]
_SAMPLE_SECONDS = 0.2


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    peak_gib: float  # the summed resident memory of all its processes
    output: str

    def __str__(self) -> str:
        return f"{self.wall:.1f} s ({self.cpu:.1f} CPU s), {self.peak_gib:.2f} GiB at peak"


@dataclass(frozen=True)
class Version:
    name: str = "now"
    source: Path = CHECKOUT

    @classmethod
    def of_commit(cls, commit: str, folder: Path) -> "Version":
        """Its code, with this environment's libraries."""
        source = folder / f"source-{commit}"
        if not source.exists():
            archive = subprocess.check_output(["git", "-C", CHECKOUT, "archive", commit])
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(source, filter="data")
        return cls(commit, source)

    def idma(self, folder: Path, *arguments: object) -> Cost:
        return self.python(folder, "from idma.cli import main; main()", *arguments)

    def python(self, folder: Path, code: str, *arguments: object, threads: int = 2) -> Cost:
        settings = {"PYTHONPATH": str(self.source), "PYTHONDONTWRITEBYTECODE": ""}
        environment = os.environ | settings | {"OMP_NUM_THREADS": str(threads)}
        return _run([sys.executable, "-P", "-c", code, *map(str, arguments)], folder, environment)


def parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("folder", type=lambda name: Path(name).resolve(), help="for the inputs")
    parser.add_argument("--beside", nargs="*", default=[], help="commits to measure as well")
    return parser


def versions(options: argparse.Namespace) -> list[Version]:
    options.folder.mkdir(parents=True, exist_ok=True)
    return [Version(), *(Version.of_commit(commit, options.folder) for commit in options.beside)]


def cpu_seconds(task: Callable[[], Value]) -> tuple[float, Value]:
    started = time.process_time()
    value = task()
    return time.process_time() - started, value


def step_seconds(results: Path) -> str:
    """Each job's own account of its time, in the order in which they finished."""
    logs = sorted((results / "logs").glob("*.log"), key=lambda log: log.stat().st_mtime)
    times = {log.stem: re.findall(r"Finished in (\S+) s", log.read_text())[-1] for log in logs}
    return ", ".join(f"{name} {seconds}" for name, seconds in times.items())


def _run(command: list[str], folder: Path, environment: dict[str, str]) -> Cost:
    started, done, samples = time.perf_counter(), threading.Event(), [0]
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "output.log").open("w") as log:
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)

    def sample() -> None:
        while not done.wait(_SAMPLE_SECONDS):
            with suppress(psutil.NoSuchProcess):
                tree = [process, *process.children(recursive=True)]
                samples.append(sum(member.memory_info().rss for member in tree))

    threading.Thread(target=sample, daemon=True).start()
    _, status, usage = os.wait4(process.pid, 0)
    done.set()
    output = (folder / "output.log").read_text()
    if status:
        sys.exit(output)
    # The kernel knows the exact peak of the largest process, which sampling can miss.
    largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    peak = max(*samples, largest) / 2**30
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak, output)
