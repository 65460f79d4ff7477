"""One process loads the libraries, and each job of a small local run starts as a fork of it.

Loading would otherwise be half of such a run. A job that cannot reach it loads its own.
"""

import atexit
import importlib
import json
import os
import select
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import NoReturn

ADDRESS = "IDMA_WARM_SOCKET"
_MODULES = {  # in the order in which a run needs them
    "simulate_cohort": "idma.steps.simulate",
    "ingest": "idma.steps.ingest",
    "prepare": "idma.steps.prepare",
    "fit": "idma.steps.model",
    "holdout": "idma.comparison.holdout.split",
    "cluster": "idma.steps.cluster",
    "report": "idma.steps.report",
}
_OUTPUTS = 1, 2


def start(rules: Collection[str]) -> None:
    """In Snakemake's process, with which the new one ends."""
    modules = [module for rule, module in _MODULES.items() if rule in rules]
    if sys.platform != "linux" or len(modules) < 2:  # macOS's libraries do not survive a fork.
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = tempfile.TemporaryDirectory(prefix="idma-")  # Only its owner can enter it.
        atexit.register(folder.cleanup)
        listener.bind(os.path.join(folder.name, "jobs"))
        listener.listen()
        command = "-P", "-m", "idma.runner.job", "--serve", str(listener.fileno())
        process = subprocess.Popen(
            [sys.executable, *command, *modules],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            env=os.environ | {"OMP_NUM_THREADS": "1"},
        )
        atexit.register(process.communicate)  # closes its input, and waits
        os.environ[ADDRESS] = listener.getsockname()


def serve(descriptor: int, modules: list[str], run: Callable[[str], int]) -> None:
    """Until standard input closes. `run` takes a job's call and returns its exit status."""
    jobs = []
    with socket.socket(fileno=descriptor) as listener:
        while True:
            if modules:  # one at a time, so that the first jobs run while the rest load
                importlib.import_module(modules.pop(0))
            ready = select.select([listener, sys.stdin], [], [], 0 if modules else None)[0]
            if sys.stdin in ready:
                break
            if ready:
                with listener.accept()[0] as connection:
                    jobs.append(os.fork())
                    if not jobs[-1]:
                        listener.close()
                        _become_job(connection, run)
    for job in jobs:
        os.waitpid(job, 0)


def hand_over(call: str) -> int | None:
    """The job's exit status, or None if it was not begun."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[ADDRESS])
            socket.send_fds(connection, [b"."], _OUTPUTS)
            connection.sendall(json.dumps([call, os.getcwd(), dict(os.environ)]).encode() + b"\n")
            if not connection.recv(1):
                return None
        except (KeyError, OSError):
            return None
        return ord(connection.recv(1) or b"\x01")  # A job that was killed says nothing.


def _become_job(connection: socket.socket, run: Callable[[str], int]) -> NoReturn:
    try:
        for given, own in zip(socket.recv_fds(connection, 1, 2)[1], _OUTPUTS, strict=True):
            os.dup2(given, own)
        call, folder, environment = json.loads(connection.makefile("rb").readline())
        os.chdir(folder)
        os.environ.update(environment)
        connection.sendall(b".")
        threading.Thread(target=_end_with, args=[connection], daemon=True).start()
        status = run(call)
        sys.stdout.flush()
        connection.sendall(bytes([status]))
    finally:
        os._exit(0)


def _end_with(connection: socket.socket) -> None:
    """Snakemake cancels a job by killing the process that it started."""
    with suppress(OSError):
        connection.recv(1)
    os._exit(1)
