"""Work on several threads, with results that do not depend on how many there are."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Value = TypeVar("Value")

MOST_THREADS = 8  # Beyond these, memory and the disk set the pace.


def thread_count() -> int:
    """Snakemake and most schedulers say in OMP_NUM_THREADS what a job may use."""
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return max(min(int(allowed) if allowed.isdecimal() else os.cpu_count() or 1, MOST_THREADS), 1)


def in_order(function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
    """As `map`. Only a few results are ever waiting, so memory stays bounded."""
    source = iter(items)
    first = list(islice(source, 2))
    if len(first) < 2:
        yield from map(function, first)
        return
    items, threads = chain(first, source), thread_count()
    waiting: deque[Future[Value]] = deque()
    # Each piece is summed by one thread, so in one order.
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        if threads == 1:
            yield from map(function, items)
            return
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) >= 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def ahead(items: Iterable[Item]) -> Iterator[Item]:
    """The same items, each made on another thread while the caller deals with the one before."""
    source = iter(items)
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(lambda: list(islice(source, 1)))
        while made := coming.result():
            coming = pool.submit(lambda: list(islice(source, 1)))
            yield made[0]
