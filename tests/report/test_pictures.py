import os
import signal
import subprocess
import sys

import pytest

SAVING_FOR_EVER = """
import time
from idma.report.pictures import save_charts
class Chart:
    def save(self, folder):
        print("saving", flush=True)
        time.sleep(600)
save_charts({"section": [Chart(), Chart()]}, None)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux saves charts in several processes")
def test_no_worker_outlives_a_killed_report():
    command, environment = [sys.executable, "-c", SAVING_FOR_EVER], {"OMP_NUM_THREADS": "2"}
    with subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.PIPE, start_new_session=True
    ) as job:
        assert job.stdout.readline().startswith(b"saving")
        job.kill()
        try:
            job.communicate(timeout=30)  # It returns once no process holds the pipe.
        except subprocess.TimeoutExpired:
            os.killpg(job.pid, signal.SIGKILL)
            raise
