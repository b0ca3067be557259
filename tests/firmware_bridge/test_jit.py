import inspect
import os
import pickle
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.jit import inlined, kernel
from tests.conftest import ROOT

CALLEE = "from firmware_bridge.jit import kernel\n@kernel\ndef inner(x):\n    return x + {}\n"
CALLER = """
from callee import inner
from firmware_bridge.jit import kernel
@kernel
def outer(x):
    return inner(x)
print(outer(0), sum(outer.stats.cache_hits.values()))
"""


def test_a_kernel_is_cached_until_a_callee_in_another_file_changes(tmp_path):
    def run():
        environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output([sys.executable, "caller.py"], cwd=tmp_path, env=environment).split()

    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert [run(), run()] == [[b"1", b"0"], [b"1", b"1"]]
    (tmp_path / "callee.py").write_text(CALLEE.format(22))
    assert run() == [b"22", b"0"]


def _run_caller(folder, then=""):
    (folder / "callee.py").write_text(CALLEE.format(1))
    (folder / "caller.py").write_text(CALLER)
    command = [sys.executable, "-c", f"import caller, sys; {then}"]
    return subprocess.check_output(command, cwd=folder, env=os.environ | {"PYTHONPATH": str(ROOT)}).split()


def test_a_cached_kernel_loads_without_the_compiler_and_a_damaged_cache_heals(tmp_path):
    compiler = "print('numba.np.linalg' in sys.modules)"
    assert _run_caller(tmp_path, compiler) == [b"1", b"0", b"True"]
    assert _run_caller(tmp_path, compiler) == [b"1", b"1", b"False"]
    for pattern in "*.nbi", "*.nbc":
        for file in (tmp_path / "__pycache__").glob(pattern):
            file.write_bytes(file.read_bytes()[:40])  # as a power cut leaves it
        assert [_run_caller(tmp_path), _run_caller(tmp_path)] == [[b"1", b"0"], [b"1", b"1"]]


def _reverse_into(source, target, i):
    for k in range(1, source.size + 1):
        target[np.uint64(k - 1)] = source[-k]
    target[i] += 1
    return min(source[i], 3), max(source[0], source[i], -1)


@given(
    st.lists(st.integers(-99, 99), min_size=4, max_size=9),
    st.integers(-4, 3),
    st.sampled_from([(np.int16, np.int64), (np.int64, np.float64), (np.float64, np.float32)]),
    st.sampled_from([1, -1]),
)
def test_indexing_and_extremes_are_as_in_python(values, i, kinds, stride):
    source, (ours, plain) = np.array(values, kinds[0])[::stride], np.zeros((2, len(values)), kinds[1])
    assert REVERSE_INTO(source, ours, i) == _reverse_into(source, plain, i)
    assert ours.tolist() == plain.tolist()


REVERSE_INTO = kernel(_reverse_into)


def test_bounds_are_still_checked_when_numba_is_told_to(tmp_path):
    script = "import numpy\nfrom firmware_bridge.jit import kernel\nkernel(lambda a: a[2])(numpy.ones(2))"
    (tmp_path / "beyond.py").write_text(script)
    environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run([sys.executable, "beyond.py"], cwd=tmp_path, env=environment, capture_output=True)
    assert b"IndexError" in done.stderr


@kernel
def _factorial(n):
    return 1 if n < 2 else n * _factorial(n - 1)


@inlined
def _head(values):
    return values[:2]


@kernel
def _checked(n):
    if n < 0:
        raise ValueError("negative")
    return n


@kernel
def _all_sorts(values, n):
    return max(values), min((values[0], values[1])), max(_head(values)), _factorial(_checked(n))


def test_a_kernel_may_do_what_numba_allows():
    assert _all_sorts(np.array([3.0, 1.0, 7.0]), 5) == (7, 1, 3, 120)
    with pytest.raises(ValueError, match="negative"):
        _all_sorts(np.ones(3), -1)


def test_a_pickled_kernel_runs_in_another_process():
    command = [sys.executable, "-c", "import pickle, sys; print(pickle.load(sys.stdin.buffer)(4))"]
    assert subprocess.check_output(command, input=pickle.dumps(_checked), cwd=ROOT).strip() == b"4"


def test_kernels_stay_python_for_a_debugger(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    assert inspect.isfunction(kernel(lambda: 1))
