"""Loading the ONNX libraries, and opening a graph in onnxruntime."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from firmware_bridge.errors import InputError, MuswitchError
from firmware_bridge.extras import require

OPSET = 17
_ONLY_FATAL = 4  # onnxruntime would otherwise print each error as well as raise it


def onnx_library() -> ModuleType:
    return require("onnx", "onnx", "An ONNX graph")


def open_session(content: bytes) -> Any:
    """On one thread: a hop is too small to share, and idle workers would spin on a Pi's other cores."""
    runtime = require("onnxruntime", "onnx", "Running an ONNX graph")
    runtime.disable_telemetry_events()
    options = runtime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = _ONLY_FATAL
    return runtime.InferenceSession(content, options, ["CPUExecutionProvider"], enable_fallback=False)


@contextmanager
def explaining(what: str, fix: str) -> Iterator[None]:
    """Turns the errors of the ONNX libraries, which share no base class, into one line of ours."""
    try:
        yield
    except MuswitchError:
        raise
    except Exception as error:
        raise InputError(f"{what}: {brief(error)}. {fix}") from error


def brief(error: Exception) -> str:
    return " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
