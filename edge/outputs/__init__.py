"""Where presses and answers go. A module is imported when its kind of output is opened."""

import importlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from edge.outputs.dispatcher import Dispatcher
from edge.outputs.output import Output, Request
from firmware_bridge.errors import InputError

__all__ = ["Dispatcher", "Output", "open_outputs"]

HOLD_S = 0.1


class Kind(NamedTuple):
    """The module with ``connect(request) -> Output``, how the output is written, and whether it only records."""

    module: str
    form: str
    only_records: bool = False


OUTPUTS = {
    "key": Kind("uinput", "key[:KEY,KEY]"),
    "gadget": Kind("gadget", "gadget[:KEY,KEY]"),
    "gpio": Kind("gpio", "gpio:PIN[,PIN]"),
    "speech": Kind("speech", "speech"),
    "lsl": Kind("lsl", "lsl[:NAME]", only_records=True),
    "jsonl": Kind("json_lines", "jsonl:FILE", only_records=True),
}
_ALIASES = {"uinput": "key", "keyboard": "key", "hid": "gadget", "json": "jsonl"}


def output_forms() -> str:
    return ", ".join(kind.form for kind in OUTPUTS.values())


def find_kind(spec: str) -> Kind:
    name = spec.partition(":")[0].strip().lower()
    if (kind := OUTPUTS.get(_ALIASES.get(name, name))) is None:
        raise InputError(f"{spec!r} is not an output. Write one of: {output_forms()}.")
    return kind


def open_output(spec: str, hold_s: float = HOLD_S) -> Output:
    module = importlib.import_module(f"{__name__}.{find_kind(spec).module}")
    output = module.connect(Request(spec, spec.partition(":")[2].strip(), hold_s))
    output.name = spec
    return output


@contextmanager
def open_outputs(
    outputs: Sequence[str | Output], hold_s: float = HOLD_S, note: Callable[[str], None] | None = None
) -> Iterator[Dispatcher]:
    """Yields one dispatcher of events. Everything is released and closed on the way out, whatever the cause.

    Args:
        outputs: Specs such as ``key:space`` or ``gpio:17``, or outputs of your own.
        hold_s: How long a key or pin stays down. With 0 it follows the switch.
        note: Called with each failure, from another thread.
    """
    with ExitStack() as on_failure:
        opened = []
        for output in outputs:
            opened.append(open_output(output, hold_s) if isinstance(output, str) else output)
            on_failure.callback(opened[-1].close)
        on_failure.pop_all()
    dispatcher = Dispatcher(opened, note or (lambda text: None))
    try:
        yield dispatcher
    finally:
        dispatcher.close()
