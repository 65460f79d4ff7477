"""Time and peak memory of a command and all its children, shared by the speed benchmarks."""

import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import psutil

Value = TypeVar("Value")

IDMA_COMMAND = Path(sys.executable).with_name("idma")
_SAMPLE_SECONDS = 0.1


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    peak_gib: float

    def __str__(self) -> str:
        return f"{self.wall:.1f} s ({self.cpu:.1f} CPU s), {self.peak_gib:.2f} GiB at peak"


def idma(folder: Path, *arguments: object) -> Cost:
    """Runs `idma ARGUMENTS` in `folder`. The peak is the summed resident memory of its tree."""
    started, done, samples = time.perf_counter(), threading.Event(), [0]
    with (folder / "output.log").open("w") as log:
        command = [str(part) for part in (IDMA_COMMAND, *arguments)]
        process = psutil.Popen(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT)

    def sample() -> None:
        while not done.wait(_SAMPLE_SECONDS):
            with suppress(psutil.NoSuchProcess):
                tree = [process, *process.children(recursive=True)]
                samples.append(sum(member.memory_info().rss for member in tree))

    threading.Thread(target=sample, daemon=True).start()
    _, status, usage = os.wait4(process.pid, 0)
    done.set()
    if status:
        sys.exit((folder / "output.log").read_text())
    # The kernel knows the exact peak of the largest process, which sampling can miss.
    largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    peak = max(*samples, largest) / 2**30
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak)


def cpu_seconds(task: Callable[[], Value]) -> tuple[float, Value]:
    started = time.process_time()
    value = task()
    return time.process_time() - started, value


def step_seconds(results: Path) -> str:
    """Each job's own account of its time, in the order in which they finished."""
    logs = sorted((results / "logs").glob("*.log"), key=lambda log: log.stat().st_mtime)
    times = {log.stem: re.findall(r"Finished in (\S+) s", log.read_text())[-1] for log in logs}
    return ", ".join(f"{name} {seconds}" for name, seconds in times.items())
