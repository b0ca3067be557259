"""Making any method's model fit the hardware: the headset's inputs and the device's time."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from msgspec import structs

from edge.model import Caution, Model
from edge.profiling.costs import Costs, load_costs
from firmware_bridge.errors import BudgetError, InputError
from firmware_bridge.files import StrPath
from firmware_bridge.headsets import Headset
from trainer.data.trials import Trials
from trainer.methods import Method
from trainer.options import Options, Progress

_NOT_THE_TARGET = (
    "That is this machine, because no --costs were given. A Pi is slower: run 'muswitch profile --save-costs "
    "FILE' there."
)


@dataclass(frozen=True)
class Limits:
    """``cost_ms`` estimates one hop of a model on ``device``, and is needed with ``budget_ms``.

    ``is_here`` says that the costs are those of the training machine, for want of better ones.
    """

    n_inputs: int | None = None
    budget_ms: float | None = None
    cost_ms: Callable[[Model], float] | None = None
    device: str = "the device"
    is_here: bool = False


NO_LIMITS = Limits()


def find_limits(
    headset: Headset | None, budget_ms: float | None, costs: Costs | StrPath | None, progress: Progress
) -> Limits:
    n_inputs = headset.n_inputs if headset else None
    if budget_ms is None:
        if costs is not None:
            raise InputError("--costs does nothing by itself. Add --budget-ms, or leave it out.")
        return Limits(n_inputs)
    if not 0 < budget_ms < math.inf:
        raise InputError(f"The budget is {budget_ms:g} ms. Give a positive number.")
    if is_here := costs is None:
        from edge.profiling.costing import own_costs

        progress("Measuring this machine", 0, 1)
    known = own_costs() if costs is None else costs if isinstance(costs, Costs) else load_costs(costs)
    if known.loop_ms >= budget_ms:
        raise BudgetError(
            f"On {'this machine' if is_here else known.device} a hop takes {known.loop_ms:.3g} ms even without a "
            f"model, over the budget of {budget_ms:g} ms. Raise --budget-ms."
        )
    return Limits(n_inputs, budget_ms, known.hop_ms, known.device, is_here)


def fit_within(limits: Limits, fit: Method, trials: Trials, options: Options) -> Model:
    """Fit, and while the model is too large, tighten the method's budgets and fit again."""
    model = fit(trials, options)
    if limits.n_inputs and len(model.electrodes) > limits.n_inputs:
        options = replace(options, max_electrodes=limits.n_inputs)
        model = fit(trials, options)
    if not (limits.budget_ms and limits.cost_ms):
        return model
    budget_ms = limits.budget_ms
    cost_ms = limits.cost_ms
    whole = model
    while (now_ms := cost_ms(model)) > budget_ms:
        smaller = [(cost_ms(m), m, o) for m, o in _smaller(fit, trials, model, options, budget_ms / now_ms)]
        if not smaller:
            raise BudgetError(
                f"Even with {_size(model)} this model takes about {now_ms:.3g} ms a hop on {limits.device}, over "
                f"the budget of {budget_ms:g} ms. Raise --budget-ms, or use a lighter method."
            )
        # The one that gives up least and fits, or else the one that comes closest.
        _, model, options = min(smaller, key=lambda tried: (tried[0] > budget_ms, abs(tried[0] - budget_ms)))
    if model is whole and not limits.is_here:
        return model
    cut = "" if model is whole else f" To fit, it was cut from {_size(whole)} to {_size(model)}."
    estimate = f"A hop should take about {now_ms:.3g} of the {budget_ms:g} ms allowed on {limits.device}."
    message = f"{estimate} {_NOT_THE_TARGET}{cut}" if limits.is_here else estimate + cut
    return structs.replace(model, warnings=(*model.warnings, Caution("budget", message)))


def _smaller(
    fit: Method, trials: Trials, model: Model, options: Options, share: float
) -> Iterator[tuple[Model, Options]]:
    """The model with about ``share`` of its features, and with that of its electrodes.

    Either can be where the time goes: many features may come from one kernel call for each electrode.
    """
    n_features = min(len(model.features), options.max_features or len(model.features))
    n_electrodes = min(len(model.electrodes), options.max_electrodes or len(model.electrodes))
    tighter = []
    if n_features > 1:
        tighter.append(replace(options, max_features=max(1, int(share * n_features))))
    if n_electrodes > 1:
        tighter.append(replace(options, max_electrodes=max(1, int(share * n_electrodes))))
    for each in tighter:
        with suppress(InputError):  # the method cannot work with so few
            yield fit(trials, each), each


def _size(model: Model) -> str:
    counts = (len(model.electrodes), "electrode"), (len(model.features), "feature")
    return " and ".join(f"one {name}" if count == 1 else f"{count} {name}s" for count, name in counts)
