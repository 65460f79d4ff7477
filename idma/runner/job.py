"""The process of one job: `python -m idma.runner.job CALL`, with a call from `Plan.step`."""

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

from idma.runner import ending, lock, warm

_ALGEBRA_THREADS = "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"
_OBJECTS_PER_COLLECTION = 100_000  # Imports and figures make many objects and little garbage.

log = logging.getLogger("idma")


def main(text: str) -> int:
    call = json.loads(text, object_hook=_with_paths)
    step, work = call["step"], call["work"]
    logging.basicConfig(format=f"%(asctime)s {step}: %(message)s", datefmt="%H:%M:%S")
    log.setLevel(logging.INFO)
    started = time.monotonic()
    try:
        lock.hold_for_job(work)
        log.info("Started.")
        module, _, function = step.partition(".")
        run = getattr(importlib.import_module(f"idma.steps.{module}"), function or "run")
        run(**call["arguments"])
    except Exception as error:
        advice = ending.explain(error)
        message = advice or (
            f"The step {step} met a fault in idma ({type(error).__name__}: {error}). Please "
            f"report it, with its log from {work.parent / 'logs'}."
        )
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
    if sys.argv[1] == "--serve":
        warm.serve(int(sys.argv[2]), sys.argv[3:], main)
        os._exit(0)  # Snakemake waits for it, and it has written nothing.
    status = warm.hand_over(sys.argv[1])
    if status is None:
        status = main(sys.argv[1])
    gc.freeze()  # The last collection would free nothing that the exit does not.
    sys.exit(status)
