"""A *strip* is a run of single-precision numbers, held in a few vector registers.

From Python these are plain functions, and a strip is an array. No place is checked against bounds.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import pack_array
from numba.extending import models, register_model
from numpy.typing import NDArray

from nodu_kernels._support.quads import compiled_as

Singles = NDArray[np.float32]
Strip = Any
#: A day.
WIDTH = 24
# LLVM would take one vector of that length apart into single numbers.
_LANES = 8
_REGISTER = ir.VectorType(ir.FloatType(), _LANES)
_REGISTERS = ir.ArrayType(_REGISTER, WIDTH // _LANES)


def load(array: np.ndarray, at: int) -> Strip:
    return array[at : at + WIDTH].copy()


def store(array: np.ndarray, at: int, strip: Strip) -> None:
    array[at : at + WIDTH] = strip


def spread(number: float) -> Strip:
    return np.full(WIDTH, number, dtype=np.float32)


def larger(one: Strip, other: Strip) -> Strip:
    return np.maximum(one, other)


def smaller(one: Strip, other: Strip) -> Strip:
    return np.minimum(one, other)


def any_above(one: Strip, other: Strip) -> bool:
    return bool((one > other).any())


class _StripType(types.Type):
    def __init__(self) -> None:
        super().__init__("Strip")


@register_model(_StripType)
class _StripModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _REGISTERS)


_STRIP, _ARRAY, _PLACE = _StripType(), types.float32[::1], types.int64


def _addresses(context: Any, builder: Any, array: Any, at: Any) -> list[Any]:
    data = context.make_array(_ARRAY)(context, builder, array).data
    first = builder.bitcast(builder.gep(data, [at]), _REGISTER.as_pointer())
    return [builder.gep(first, [at.type(k)]) for k in range(_REGISTERS.count)]


def _split(builder: Any, strip: Any) -> list[Any]:
    return [builder.extract_value(strip, k) for k in range(_REGISTERS.count)]


@compiled_as(load, _STRIP, _ARRAY, _PLACE)
def _load(context: Any, builder: Any, array: Any, at: Any) -> Any:
    addresses = _addresses(context, builder, array, at)
    return pack_array(builder, [builder.load(address, align=4) for address in addresses])


@compiled_as(store, types.void, _ARRAY, _PLACE, _STRIP)
def _store(context: Any, builder: Any, array: Any, at: Any, strip: Any) -> Any:
    addresses = _addresses(context, builder, array, at)
    for register, address in zip(_split(builder, strip), addresses, strict=True):
        builder.store(register, address, align=4)
    return context.get_dummy_value()


@compiled_as(spread, _STRIP, types.float32)
def _spread(_: Any, builder: Any, number: Any) -> Any:
    first = builder.insert_element(_REGISTER(None), number, ir.IntType(32)(0))
    register = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _LANES)(None))
    return pack_array(builder, [register] * _REGISTERS.count)


@compiled_as(any_above, types.boolean, _STRIP, _STRIP)
def _any_above(_: Any, builder: Any, one: Any, other: Any) -> Any:
    pairs = zip(_split(builder, one), _split(builder, other), strict=True)
    above = reduce(builder.or_, [builder.fcmp_ordered(">", *pair) for pair in pairs])
    bits = builder.bitcast(above, ir.IntType(_LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _lane_by_lane(function: Any, emit: Callable[..., Any]) -> None:
    @compiled_as(function, _STRIP, _STRIP, _STRIP)
    def _(context: Any, builder: Any, one: Any, other: Any) -> Any:
        pairs = zip(_split(builder, one), _split(builder, other), strict=True)
        return pack_array(builder, [emit(builder, *pair) for pair in pairs])


_lane_by_lane(
    larger, lambda builder, *both: builder.select(builder.fcmp_ordered(">", *both), *both)
)
_lane_by_lane(
    smaller, lambda builder, *both: builder.select(builder.fcmp_ordered("<", *both), *both)
)
_lane_by_lane(operator.add, lambda builder, *both: builder.fadd(*both, flags=("contract",)))
_lane_by_lane(operator.sub, lambda builder, *both: builder.fsub(*both, flags=("contract",)))
_lane_by_lane(operator.mul, lambda builder, *both: builder.fmul(*both, flags=("contract",)))
_lane_by_lane(operator.truediv, lambda builder, *both: builder.fdiv(*both))
