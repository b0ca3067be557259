"""Writing an ONNX graph as arithmetic on named tensors."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.classifiers.onnx.session import OPSET, onnx_library

FLOAT, DOUBLE = 1, 11  # ONNX's codes for element types


@dataclass(frozen=True)
class Tensor:
    """A value in a graph. The other side of an operator may be a constant."""

    graph: "Graph"
    name: str

    def __add__(self, other: "Operand") -> "Tensor":
        return self.apply("Add", other)

    def __sub__(self, other: "Operand") -> "Tensor":
        return self.apply("Sub", other)

    def __mul__(self, other: "Operand") -> "Tensor":
        return self.apply("Mul", other)

    def __truediv__(self, other: "Operand") -> "Tensor":
        return self.apply("Div", other)

    def __abs__(self) -> "Tensor":
        return self.apply("Abs")

    def apply(self, operator: str, *others: "Operand", **attributes: Any) -> "Tensor":
        return self.graph.node(operator, self, *others, **attributes)[0]

    def test(self, comparison: str, other: "Operand") -> "Tensor":
        """1.0 where the comparison holds, and 0.0 elsewhere."""
        return self.apply(comparison, other).apply("Cast", to=DOUBLE)

    def sum(self, axis: int, keep: bool = False) -> "Tensor":
        return self.apply("ReduceSum", [axis], keepdims=int(keep))

    def reshape(self, *shape: int) -> "Tensor":
        return self.apply("Reshape", shape)

    def rows(self, start: int, stop: int) -> "Tensor":
        return self.apply("Slice", [start], [stop], [0])


Operand = Tensor | ArrayLike


class Graph:
    """Inputs and outputs are float64. A constant is int64 if it is given as integers, or else float64."""

    def __init__(self) -> None:
        self._onnx = onnx_library()
        self._graph = self._onnx.GraphProto(name="muswitch")
        self._opsets = {"": OPSET}
        self._numbers = count()

    def input(self, name: str, shape: tuple[int, ...]) -> Tensor:
        self._graph.input.append(self._onnx.helper.make_tensor_value_info(name, DOUBLE, shape))
        return Tensor(self, name)

    def output(self, name: str, value: Tensor, shape: tuple[int, ...]) -> None:
        self._link(value.name, name)
        self._graph.output.append(self._onnx.helper.make_tensor_value_info(name, DOUBLE, shape))

    def tensor(self, value: Operand) -> Tensor:
        if isinstance(value, Tensor):
            return value
        array: NDArray[Any] = np.asarray(value)
        array = array.astype(np.int64 if array.dtype.kind in "iu" else np.float64)
        name = f"constant_{next(self._numbers)}"
        self._graph.initializer.append(self._onnx.numpy_helper.from_array(array, name))
        return Tensor(self, name)

    def node(self, operator: str, *inputs: Operand, n_outputs: int = 1, **attributes: Any) -> list[Tensor]:
        names = [self.tensor(value).name for value in inputs]
        outputs = [f"{operator.lower()}_{next(self._numbers)}" for _ in range(n_outputs)]
        self._graph.node.append(self._onnx.helper.make_node(operator, names, outputs, **attributes))
        return [Tensor(self, name) for name in outputs]

    def embed(self, model: Any, value: Tensor) -> Tensor:
        """Feed ``value`` to a model with one input, and give its first output.

        The whole graph takes that model's operator sets, so around it use only operators that have not
        changed since set 13.
        """
        inner = self._onnx.compose.add_prefix(model, "own/").graph
        self._link(value.name, inner.input[0].name)
        self._graph.node.extend(inner.node)
        self._graph.initializer.extend(inner.initializer)
        self._opsets |= {entry.domain: entry.version for entry in model.opset_import}
        return Tensor(self, inner.output[0].name)

    def finish(self, metadata: Mapping[str, str]) -> bytes:
        helper = self._onnx.helper
        opsets = [helper.make_opsetid(*entry) for entry in self._opsets.items()]
        model = helper.make_model(self._graph, producer_name="muswitch", opset_imports=opsets)
        model.ir_version = helper.find_min_ir_version_for(opsets)  # the default is too new for many runtimes
        helper.set_model_props(model, dict(metadata))
        return model.SerializeToString()

    def _link(self, source: str, target: str) -> None:
        self._graph.node.append(self._onnx.helper.make_node("Identity", [source], [target]))
