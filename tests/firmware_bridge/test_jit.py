import os
import subprocess
import sys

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
