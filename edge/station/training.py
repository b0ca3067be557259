"""Training, in a process of its own at a low priority, so that it cannot disturb the live loop."""

import importlib.util
import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import edge

_NICENESS = 5  # enough to let the live loop go first; much more, and a busy laptop would never finish
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def has_trainer() -> bool:
    return all(
        importlib.util.find_spec(name) for name in ("scipy", "sklearn", "matplotlib", "jinja2", "joblib")
    )


class Training:
    """Runs ``muswitch train``, which writes ``model_path`` whole or not at all, with its report beside it.

    Unless it is stopped, ``ended`` gets it last, from another thread. Then ``error`` says why it failed, or
    ``declined`` why the new model was not kept.
    """

    def __init__(
        self,
        recordings: Sequence[Path],
        model_path: Path,
        flags: Sequence[str],
        ended: Callable[["Training"], None],
    ) -> None:
        self.error = ""
        self.declined = ""
        self._ended = ended
        self._stopped = False
        # Whichever folder the station was started from, the trainer is the one beside this package.
        paths = filter(None, (str(Path(edge.__file__).parent.parent), os.environ.get("PYTHONPATH")))
        targets = "-o", str(model_path), "--report", str(model_path.with_suffix(".html"))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "edge", "train", *map(str, recordings), *targets, *flags, "--json"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(paths), "PYTHONUTF8": "1"},
            creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
        )
        if hasattr(os, "setpriority"):
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._process.pid, _NICENESS)
        self._thread = threading.Thread(target=self._await_end, name="training", daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        self._stopped = True
        self._process.kill()
        self._thread.join()

    def _await_end(self) -> None:
        printed, complaints = self._process.communicate()
        if self._stopped:
            return
        if code := self._process.returncode:
            _, found, message = complaints.decode(errors="replace").rpartition("Error: ")
            unexplained = f"Training ended early, with code {code}. Check the free memory, and try again."
            self.error = message.strip() if found else unexplained
        elif (result := json.loads(printed)).get("accepted") is False:
            self.declined = result["reason"]
        self._ended(self)
