"""Training methods. Each is one function from trials to a model, and validation repeats it in each fold."""

import pkgutil
from collections.abc import Callable
from typing import TYPE_CHECKING

from firmware_bridge.errors import InputError

if TYPE_CHECKING:  # a wrong argument is reported before numba and SciPy load
    from edge.model import Model
    from trainer.data.trials import Trials
    from trainer.options import Options

Method = Callable[["Trials", "Options"], "Model"]

# These decode imagery, and can be compared on the same trials.
METHODS = {
    "auto": "trainer.methods.auto:fit",
    "fractal": "trainer.methods.fractal:fit",
    "time-frequency": "trainer.methods.time_frequency:fit",
    "narrow-window": "trainer.methods.narrow_window:fit",
    "hybrid": "trainer.methods.hybrid:fit",
    "neurofuzzy": "trainer.methods.neurofuzzy:fit",
}
MOVEMENT = "movement"
ALL_METHODS = METHODS | {MOVEMENT: "trainer.methods.movement:fit"}


def find_method(name: str) -> Method:
    if name not in ALL_METHODS:
        raise InputError(f"There is no method {name!r}. Choose from: {', '.join(ALL_METHODS)}.")
    return pkgutil.resolve_name(ALL_METHODS[name])
