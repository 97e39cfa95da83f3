"""Machine code is never stale, and a cache that cannot be used is no error."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import hybrid
from operators import jit

KERNEL = "from operators.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
SCRIPT = "from hybrid.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


@pytest.fixture
def installed(tmp_path):
    """A small installation in which a kernel calls one in another file."""
    for package in ("hybrid", "operators"):
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").touch()
    shutil.copy(jit.__file__, tmp_path / "operators")
    shutil.copy(Path(hybrid.__file__).with_name("errors.py"), tmp_path / "hybrid")
    outer = KERNEL.format("from operators.inner import inner", "outer", "inner()")
    (tmp_path / "hybrid/outer.py").write_text(outer, encoding="utf-8")
    upgrade(tmp_path, 1)
    return tmp_path


def upgrade(folder, value):
    (folder / "operators/inner.py").write_text(KERNEL.format("", "inner", value), encoding="utf-8")


def answer_and_hits(folder, **environment):
    environment = os.environ | {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": ""} | environment
    command = [sys.executable, "-B", "-c", SCRIPT]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).strip()


def test_an_upgrade_of_a_called_kernel_counts_and_damage_is_mended(installed):
    assert answer_and_hits(installed) == "1 0"
    upgrade(installed, 2)
    assert answer_and_hits(installed) == "2 0"
    next(installed.glob("hybrid/*/*.nbi")).write_bytes(b"")
    next(installed.glob("operators/*/*.nbc")).write_bytes(b"damaged")
    assert answer_and_hits(installed) == "2 0"
    assert answer_and_hits(installed) == "2 1"


def test_no_folder_need_be_writable(installed):
    for blocked in ("hybrid/__pycache__", "operators/__pycache__", "file"):
        (installed / blocked).touch()
    home = str(installed / "file/home")
    assert answer_and_hits(installed, HOME=home, XDG_CACHE_HOME=home) == "1 0"


def test_numba_still_has_its_private_option_to_count_no_references():
    """If this fails, `_nrt` has changed: mend UNCOUNTED in operators/jit.py, and time the GA."""
    uncounted = numba.njit(**jit.UNCOUNTED)
    assert uncounted(lambda array: array[1:][0])(np.arange(3)) == 1
    with pytest.raises(Exception, match="NRT"):  # Numba's runtime, which counts, is really off
        uncounted(lambda: np.empty(3)[0])()
