"""Saving the charts, which is most of a report's time, on as many cores as the job has."""

import multiprocessing
import os
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from idma.data.threads import thread_count
from idma.report.canvas import Chart

_inherited: list[Chart] = []  # in a worker


@dataclass(frozen=True)
class Picture:
    """A chart once it is saved."""

    source: str
    title: str
    caption: str
    wide: bool


def save_charts(sections: dict[str, list[Chart | None]], folder: Path) -> dict[str, list[Picture]]:
    drawn = {name: [chart for chart in charts if chart] for name, charts in sections.items()}
    sources = iter(_sources([chart for charts in drawn.values() for chart in charts], folder))
    return {
        name: [Picture(next(sources), chart.title, chart.caption, chart.wide) for chart in charts]
        for name, charts in drawn.items()
    }


def _sources(charts: list[Chart], folder: Path) -> list[str]:
    """Matplotlib cannot use threads, and only a forked process has the charts at no cost."""
    if thread_count() == 1 or sys.platform != "linux":
        return [chart.save(folder) for chart in charts]
    fork = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(thread_count(), fork, _start, (charts,)) as pool:
        return list(pool.map(partial(_save, folder), range(len(charts))))


def _start(charts: list[Chart]) -> None:
    _inherited.extend(charts)
    threading.Thread(target=_end_with_the_job, daemon=True).start()


def _end_with_the_job() -> None:
    """A worker that outlived a killed job would keep Snakemake waiting for ever."""
    if job := multiprocessing.parent_process():
        job.join()
    os._exit(1)


def _save(folder: Path, position: int) -> str:
    return _inherited[position].save(folder)
