"""Training methods. Each is one function from trials to a model, and validation repeats it in each fold."""

import pkgutil
from collections.abc import Callable

from edge.model import Model
from firmware_bridge.errors import InputError
from trainer.data.trials import Trials
from trainer.options import Options

Method = Callable[[Trials, Options], Model]

METHODS = {
    "auto": "trainer.methods.auto:fit",
    "fractal": "trainer.methods.fractal:fit",
    "time-frequency": "trainer.methods.time_frequency:fit",
    "narrow-window": "trainer.methods.narrow_window:fit",
    "hybrid": "trainer.methods.hybrid:fit",
    "neurofuzzy": "trainer.methods.neurofuzzy:fit",
}


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"There is no method {name!r}. Choose from: {', '.join(METHODS)}.")
    return pkgutil.resolve_name(METHODS[name])
