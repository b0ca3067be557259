"""Training and compiling, each in a process of its own at a low priority, so that the live loop is left alone."""

import importlib.util
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import edge
from edge.deploy.compiling import compile_engine, compile_serial
from edge.deploy.stand_in import stand_in_model
from edge.model import Model, load_model

_NICENESS = 5  # enough to let the live loop go first; much more, and a busy laptop would never finish
_WATCH_EVERY_S = 0.2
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
        targets = "-o", str(model_path), "--report", str(model_path.with_suffix(".html"))
        self._process = _start("edge.cli", "main", "train", *map(str, recordings), *targets, *flags, "--json")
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


class Compiler:
    """Fills the cache of kernels from outside, since compiling here would cost 90 MB until the next restart."""

    def __init__(self) -> None:
        self._asked = set[object]()
        self._process: subprocess.Popen[bytes] | None = None

    def is_ready(self, model: Model | None, path: Path) -> bool:
        """Whether the headset and ``model``, from ``path``, can be opened. If not, that is being seen to."""
        if self._process:
            if self._process.poll() is None:
                return False
            self.close()  # after a failure the station compiles for itself, and so can say what is wrong
        kernels = model and (type(model.classifier), *(feature.kind for feature in model.features))
        if kernels in self._asked:
            return True
        self._asked |= {kernels, None}
        self._process = _start(__name__, compile_for.__name__, *([str(path)] if model else []))
        return False

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.communicate()
            self._process = None


def compile_for(paths: Sequence[str]) -> None:
    """For the model in ``paths``, or with none only what any headset needs."""
    model = load_model(paths[0]) if paths else stand_in_model()
    compile_serial(model)
    if paths:
        compile_engine(model, model.classifier.engine)


def end_with(parent: int) -> None:
    """End this process when ``parent`` is killed. Otherwise the next station would train beside it, unaware."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_EVERY_S)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan is not told, and finishes its work
        threading.Thread(target=watch, name="parent", daemon=True).start()


def _start(module: str, function: str, *arguments: str) -> "subprocess.Popen[bytes]":
    """A process that calls ``function`` with the list of ``arguments``, and exits with what it returns."""
    code = (
        f"import sys, {__name__}, {module}\n"
        f"{__name__}.end_with({os.getpid()})\n"
        f"sys.exit({module}.{function}(sys.argv[1:]))"
    )
    # Whichever folder the station was started from, the child gets this very package.
    paths = filter(None, (str(Path(edge.__file__).parent.parent), os.environ.get("PYTHONPATH")))
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", code, *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(paths), "PYTHONUTF8": "1"},
        creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
    )
    if hasattr(os, "setpriority"):
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, _NICENESS)
    return process
