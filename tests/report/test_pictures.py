import os
import signal
import subprocess
import sys

import matplotlib.style
import pytest
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.textpath import TextPath

from idma.report import canvas
from idma.report.fonts import quick_families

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


@pytest.mark.parametrize("weight", ["normal", "bold"])
def test_the_small_typeface_draws_what_the_whole_one_does(weight):
    with matplotlib.style.context(["default", canvas.STYLE]):
        small, whole = (
            FontProperties(family=family, weight=weight)
            for family in (quick_families(), ["sans-serif"])
        )
        assert os.path.getsize(findfont(small)) < os.path.getsize(findfont(whole)) / 5
        for text in "AVERAGE To −0.5…", "Aβ42 µg Возраст":
            outlines = [TextPath((0, 0), text, prop=font).vertices for font in (small, whole)]
            assert outlines[0] == pytest.approx(outlines[1], abs=0.2)
