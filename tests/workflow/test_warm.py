"""The jobs of a small run are forks of one process, and behave like processes of their own."""

import os
import select
import socket
import subprocess
import sys

import psutil
import pytest

from idma.runner import warm

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks its jobs.")

SERVER = """
import os, sys, time
from idma.runner import warm

def run(call):
    print(os.getppid(), os.getcwd(), os.environ["COLOUR"], "colorsys" in sys.modules, flush=True)
    if call == "linger":
        time.sleep(600)
    if call == "die":
        os.kill(os.getpid(), 9)
    return int(call)

warm.serve(int(sys.argv[1]), ["colorsys"], run)
"""
JOB = "import sys; from idma.runner import warm; sys.exit(warm.hand_over(sys.argv[1]))"


@pytest.fixture
def server(tmp_path_factory, monkeypatch):
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(tmp_path_factory.mktemp("w") / "jobs"))
        listener.listen()
        monkeypatch.setenv(warm.ADDRESS, listener.getsockname())
        command = sys.executable, "-c", SERVER, str(listener.fileno())
        process = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
    with process:
        yield process


def job(call, folder):
    command, environment = [sys.executable, "-c", JOB, call], os.environ | {"COLOUR": "teal"}
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)


@pytest.mark.parametrize(("call", "status"), [("0", 0), ("3", 3), ("die", 1)])
def test_a_fork_has_the_folder_settings_output_and_status_of_its_job(
    server, tmp_path, call, status
):
    process = job(call, tmp_path)
    assert process.communicate()[0] == f"{server.pid} {tmp_path} teal True\n"
    assert process.returncode == status


def test_a_cancelled_job_takes_its_fork_with_it(server, tmp_path):
    with job("linger", tmp_path) as process:
        process.stdout.readline()
        process.kill()
        assert select.select([process.stdout], [], [], 60)[0]
        assert process.stdout.read() == ""  # The fork held the pipe's other end too.


def test_a_job_is_handed_back_if_nothing_answers(server, monkeypatch):
    server.communicate()
    assert warm.hand_over("0") is None
    monkeypatch.delenv(warm.ADDRESS)
    assert warm.hand_over("0") is None


def test_forks_give_the_tables_of_separate_processes_and_leave_nothing(project, tmp_path):
    # The path of a socket has at most 108 bytes, so the second run can have no forks.
    scratch = {"forked": tmp_path.parent / "t", "separate": tmp_path / ("long" * 30)}
    users, servers = {}, {}
    for name, folder in scratch.items():
        folder.mkdir()
        users[name] = user = project.simulated(tmp_path / name)
        command = user.snakemake_command("--until", "infer", "cluster")
        process = user.start(["env", f"TMPDIR={folder}", *command])
        next(line for line in process.stdout if "ingest: Finished" in line)
        children = psutil.Process(process.pid).children()
        servers[name] = [child for child in children if is_server(child)]
        output, _ = process.communicate()
        assert process.returncode == 0, output
        assert not list(folder.glob("idma-*"))
    assert [server.is_running() for server in servers["forked"]] == [False]
    assert not servers["separate"]
    users["forked"].assert_same_tables(users["separate"])


def is_server(process):
    try:
        return "--serve" in process.cmdline()
    except psutil.NoSuchProcess:
        return False
