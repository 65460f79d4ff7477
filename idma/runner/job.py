"""The process of one job: `python -m idma.runner.job CALL INPUT... --writes OUTPUT...`.

CALL is a file from `Plan.step`.
"""

import gc
import importlib
import json
import logging
import os
import signal
import sys
import time
from pathlib import Path
from typing import Any

from idma.runner import ending, lock
from idma.runner.ledger import Ledger

_ALGEBRA_THREADS = "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"
_OBJECTS_PER_COLLECTION = 100_000  # Imports and figures make many objects and little garbage.

log = logging.getLogger("idma")


def main(call_file: str, reads: list[str], writes: list[str]) -> int:
    call = json.loads(Path(call_file).read_bytes(), object_hook=_with_paths)
    step, job, work = call["step"], call["job"], call["work"]
    label = job.removeprefix("analyses/")
    logging.basicConfig(format=f"%(asctime)s {label}: %(message)s", datefmt="%H:%M:%S")
    log.setLevel(logging.INFO)
    started, ledger = time.monotonic(), Ledger(work.parent)
    try:
        lock.hold_for_job(work)
        ledger.begin(job, reads, writes)
        if call["sweep"]:
            ledger.sweep(job, **call["sweep"])
        log.info("Started.")
        module, _, function = step.partition(".")
        run = getattr(importlib.import_module(f"idma.steps.{module}"), function or "run")
        run(**call["arguments"])
        ledger.finish(job, call["checksum"])
    except Exception as error:
        advice = ending.explain(error)
        message = advice or (
            f"The step {step} met a fault in idma ({type(error).__name__}: {error}). Please "
            f"report it, with its log from {Path(writes[-1]).parent}."
        )
        if call["analysis"]:
            message = f"In the analysis {call['analysis']!r}: {message}"
        ending.record_failure(work, message)
        log.error("Stopped. %s", message, exc_info=not advice)
        return 1
    log.info("Finished in %.1f s.", time.monotonic() - started)
    return 0


def _with_paths(value: dict) -> Any:
    return Path(value["$path"]) if value.keys() == {"$path"} else value


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C needs no traceback.
    # Passes over the sites bring their own threads. Results then do not depend on the cores.
    os.environ.update(dict.fromkeys(_ALGEBRA_THREADS, "1"))
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Its own keeps what is freed.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    divide = sys.argv.index("--writes")
    status = main(sys.argv[1], sys.argv[2:divide], sys.argv[divide + 1 :])
    gc.freeze()  # The last collection would free nothing that the exit does not.
    sys.exit(status)
