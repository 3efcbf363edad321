"""A *quad* is four numbers in one vector register. Quads add, subtract and multiply lane by lane.

From Python these are plain functions, and a quad is an array. No place is checked against bounds.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import ConcreteTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

Quad = Any
_VECTOR = ir.VectorType(ir.DoubleType(), 4)


def load(array: np.ndarray, at: int) -> Quad:
    return array[at : at + 4].copy()


def store(array: np.ndarray, at: int, quad: Quad) -> None:
    array[at : at + 4] = quad


def spread(number: float) -> Quad:
    return np.full(4, number)


def lane(quad: Quad, which: int) -> float:
    return float(quad[which])


def joined(first: float, second: float, third: float, fourth: float) -> Quad:
    return np.array([first, second, third, fourth])


def totals(first: Quad, second: Quad, third: Quad, fourth: Quad) -> Quad:
    """The sum of each quad's lanes."""
    return np.array([first.sum(), second.sum(), third.sum(), fourth.sum()])


class _QuadType(types.Type):
    def __init__(self) -> None:
        super().__init__("Quad")


@register_model(_QuadType)
class _QuadModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_QUAD, _ARRAY, _PLACE, _NUMBER = _QuadType(), types.float64[::1], types.int64, types.float64


def compiled_as(function: Any, result: Any, *arguments: Any) -> Any:
    """Give a function one signature in kernels, and the instructions that the decorated emits."""

    def register(emit: Any) -> None:
        template = {"key": function, "cases": [signature(result, *arguments)]}
        infer_global(function)(type("Template", (ConcreteTemplate,), template))
        lower_builtin(function, *arguments)(
            lambda context, builder, _, values: emit(context, builder, *values)
        )

    return register


def _address(context: Any, builder: Any, array: Any, at: Any) -> Any:
    data = context.make_array(_ARRAY)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), _VECTOR.as_pointer())


@compiled_as(load, _QUAD, _ARRAY, _PLACE)
def _load(context: Any, builder: Any, array: Any, at: Any) -> Any:
    return builder.load(_address(context, builder, array, at), align=8)


@compiled_as(store, types.void, _ARRAY, _PLACE, _QUAD)
def _store(context: Any, builder: Any, array: Any, at: Any, quad: Any) -> Any:
    builder.store(quad, _address(context, builder, array, at), align=8)
    return context.get_dummy_value()


def _join(builder: Any, *numbers: Any) -> Any:
    quad = _VECTOR(None)
    for which, number in enumerate(numbers):
        quad = builder.insert_element(quad, number, ir.IntType(32)(which))
    return quad


@compiled_as(totals, _QUAD, *[_QUAD] * 4)
def _totals(_: Any, builder: Any, *quads: Any) -> Any:
    def halves(one: Any, other: Any, *picks: list[int]) -> Any:
        masks = (ir.VectorType(ir.IntType(32), 4)(pick) for pick in picks)
        return builder.fadd(*(builder.shuffle_vector(one, other, mask) for mask in masks))

    pairs = (halves(*quads[k : k + 2], [0, 4, 2, 6], [1, 5, 3, 7]) for k in (0, 2))
    return halves(*pairs, [0, 1, 4, 5], [2, 3, 6, 7])


compiled_as(spread, _QUAD, _NUMBER)(lambda _, builder, number: _join(builder, *[number] * 4))
compiled_as(joined, _QUAD, *[_NUMBER] * 4)(lambda _, builder, *numbers: _join(builder, *numbers))
compiled_as(lane, _NUMBER, _QUAD, _PLACE)(lambda _, builder, *both: builder.extract_element(*both))
for _operator, _name in (operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul"):
    compiled_as(_operator, _QUAD, _QUAD, _QUAD)(
        lambda _, builder, *both, name=_name: getattr(builder, name)(*both, flags=("contract",))
    )
