"""What a graph remembers from hop to hop, as inputs and outputs that its caller carries round."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge.graphs.builder import Graph, Tensor
from firmware_bridge.arrays import Floats


class Variable(NamedTuple):
    name: str
    initial: Floats
    reset_at_break: bool

    @property
    def output(self) -> str:
        return f"next_{self.name}"

    def describe(self) -> dict[str, Any]:
        return {
            "input": self.name,
            "output": self.output,
            "initial": self.initial.tolist(),
            "reset_at_break": self.reset_at_break,
        }


class State:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._next: dict[str, Tensor] = {}
        self.variables: list[Variable] = []

    def read(self, name: str, initial: ArrayLike, *, reset_at_break: bool) -> Tensor:
        self.variables.append(Variable(name, np.array(initial, dtype=np.float64), reset_at_break))
        return self._graph.input(name, self.variables[-1].initial.shape)

    def write(self, **values: Tensor) -> None:
        self._next |= values

    def close(self) -> None:
        """Add the outputs, in the order of the inputs."""
        for variable in self.variables:
            shape = variable.initial.shape
            self._graph.output(variable.output, self._next[variable.name].reshape(*shape), shape)
