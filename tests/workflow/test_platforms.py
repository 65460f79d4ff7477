"""Systems that lack what Linux has, and installations that cannot be written to."""

import errno
import subprocess
import sys

from idma.runner import lock

LACKING = """
import os, sys, numba.core.caching as caching, numpy as np
from pathlib import Path

def refuse(self):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
del os.preadv
sys.modules["fcntl"] = None

from idma.runner import lock
from idma.numerics.compiled import compiled
from idma.store.site_file import SiteFile, write_sites

@compiled("f8(f8)")
def twice(x):
    return 2 * x

lock.hold_for_run(Path("work"))
write_sites(Path("values"), [np.arange(6).reshape(3, 2)])
print(twice(SiteFile(Path("values"), (2, 3)).read(np.array([2]))[1, 0]))
"""


def test_without_posix_calls_or_a_writable_cache(tmp_path):
    (tmp_path / "script.py").write_text(LACKING)
    command = [sys.executable, "script.py"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ended.stdout == "10.0\n" and "has no locks" in ended.stderr, ended.stderr


def test_a_file_system_that_refuses_locks_as_on_macos(tmp_path, monkeypatch, caplog):
    def refuse(*_):
        raise OSError(45, "Operation not supported")

    monkeypatch.setattr(errno, "ENOTSUP", 45)  # On Linux it is the same number as EOPNOTSUPP.
    monkeypatch.setattr(lock.fcntl, "lockf", refuse)
    lock.hold_for_run(tmp_path)
    assert "has no locks" in caplog.text
