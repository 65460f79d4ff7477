import errno

import pytest

from idma.runner.ending import clear_errors


def test_a_full_disk_is_named_behind_a_later_error():
    with pytest.raises(SystemExit, match="The disk is full"), clear_errors():
        try:
            raise OSError(errno.ENOSPC, "No space left on device")
        finally:
            raise AttributeError("while closing the file")


def test_a_fault_of_ours_is_not_dressed_up_as_advice():
    with pytest.raises(KeyError), clear_errors():
        raise KeyError("rank")
