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
