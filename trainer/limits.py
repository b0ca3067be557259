"""Making any method's model fit the hardware: the headset's inputs and the device's time."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from edge.model import Model
from firmware_bridge.errors import BudgetError
from trainer.methods import Method
from trainer.options import Options
from trainer.trials import Trials


@dataclass(frozen=True)
class Limits:
    """``cost_ms`` estimates one hop of a model on the device, and is needed with ``budget_ms``."""

    n_inputs: int | None = None
    budget_ms: float | None = None
    cost_ms: Callable[[Model], float] | None = None


NO_LIMITS = Limits()


def fit_within(limits: Limits, fit: Method, trials: Trials, options: Options) -> Model:
    """Fit, and while the model is too large, tighten the method's budgets and fit again."""
    model = fit(trials, options)
    if limits.n_inputs and len(model.electrodes) > limits.n_inputs:
        options = replace(options, max_electrodes=limits.n_inputs)
        model = fit(trials, options)
    while limits.budget_ms and limits.cost_ms and (cost_ms := limits.cost_ms(model)) > limits.budget_ms:
        n_features = min(len(model.features), options.max_features or len(model.features))
        if n_features == 1:
            raise BudgetError(
                f"Even with one feature this model takes about {cost_ms:.3g} ms a hop, over the budget of "
                f"{limits.budget_ms:g} ms. Raise --budget-ms, or use a lighter method."
            )
        options = replace(options, max_features=max(1, int(n_features * limits.budget_ms / cost_ms)))
        model = fit(trials, options)
    return model
