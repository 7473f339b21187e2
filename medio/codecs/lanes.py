"""A vector of int64 for kernels, which lets one instruction advance several range decoders.

A range decoder is a chain of dependent steps that leaves the processor mostly idle, but blocks are independent.
LLVM maps these vectors to what the processor has. Operators work lane by lane and accept a plain integer on either
side; `>>` is unsigned, and a comparison gives all ones or zero.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from medio.codecs.jit import byte_pointer

LANES = 8
_VECTOR = ir.VectorType(ir.IntType(64), LANES)
_REALS = ir.VectorType(ir.DoubleType(), LANES)
_LANE_NUMBERS = [ir.IntType(32)(lane) for lane in range(LANES)]


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _vectors(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The arguments, with plain integers copied to every lane."""
    vectors = []
    for kind, value in zip(signature.args, args, strict=True):
        if isinstance(kind, types.Integer):
            scalar, value = context.cast(builder, value, kind, types.int64), _VECTOR(None)
            for lane in _LANE_NUMBERS:
                value = builder.insert_element(value, scalar, lane)
        vectors.append(value)
    return vectors


def _define_operator(symbol: Any, build: Callable[[Any, Any, Any], Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        return _lanes if _lanes in (left, right) else None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return build(builder, *_vectors(context, builder, signature, args))

    type_callable(symbol)(lambda _: typer)
    for operands in ((_LanesType, _LanesType), (_LanesType, types.Integer), (types.Integer, _LanesType)):
        lower_builtin(symbol, *operands)(generate)


def _comparison(sign: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: builder.sext(builder.icmp_signed(sign, left, right), _VECTOR)


for _symbol, _build in {
    operator.add: ir.IRBuilder.add,
    operator.sub: ir.IRBuilder.sub,
    operator.mul: ir.IRBuilder.mul,
    operator.and_: ir.IRBuilder.and_,
    operator.or_: ir.IRBuilder.or_,
    operator.xor: ir.IRBuilder.xor,
    operator.lshift: ir.IRBuilder.shl,
    operator.rshift: ir.IRBuilder.lshr,
    operator.lt: _comparison("<"),
    operator.le: _comparison("<="),
    operator.gt: _comparison(">"),
    operator.ge: _comparison(">="),
    operator.eq: _comparison("=="),
    operator.ne: _comparison("!="),
}.items():
    _define_operator(_symbol, _build)


@intrinsic
def spread(_: Any, value: Any) -> Any:
    return _lanes(value), lambda *call: _vectors(*call)[0]


@intrinsic
def where(_: Any, mask: Any, if_set: Any, if_clear: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask, if_set, if_clear = _vectors(context, builder, signature, args)
        return builder.select(builder.icmp_signed("<", mask, _VECTOR(None)), if_set, if_clear)

    return _lanes(mask, if_set, if_clear), generate


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.icmp_signed("<", args[0], _VECTOR(None)), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), generate


@intrinsic
def count_lanes(_: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.icmp_signed("<", args[0], _VECTOR(None)), ir.IntType(LANES))
        return builder.ctpop(builder.zext(bits, ir.IntType(64)))

    return types.int64(mask), generate


@intrinsic
def quotient(_: Any, dividend: Any, factor: Any, divisor: Any) -> Any:
    """dividend × factor / divisor in float64, rounded toward zero. Exact for 32-bit operands and a factor of 1."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        factors = _REALS(None)
        for lane in _LANE_NUMBERS:
            factors = builder.insert_element(factors, args[1], lane)
        scaled = builder.fmul(builder.sitofp(args[0], _REALS), factors)
        return builder.fptosi(builder.fdiv(scaled, builder.sitofp(args[2], _REALS)), _VECTOR)

    return _lanes(dividend, types.float64, divisor), generate


def _function(builder: Any, name: str, *args: Any) -> Any:
    declared = ir.FunctionType(_VECTOR, [argument.type for argument in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, declared, f"llvm.{name}.v{LANES}i64"), args)


@intrinsic
def swap_lane_bytes(_: Any, values: Any) -> Any:
    return _lanes(values), lambda context, builder, _, args: _function(builder, "bswap", args[0])


@intrinsic
def lane_leading_zeros(_: Any, values: Any) -> Any:
    return _lanes(values), lambda context, builder, _, args: _function(builder, "ctlz", args[0], ir.IntType(1)(0))


def _lane_pointers(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    offsets = (builder.extract_element(args[1], lane) for lane in _LANE_NUMBERS)
    return [byte_pointer(context, builder, signature.args[0], args[0], offset, types.int64) for offset in offsets]


@intrinsic
def load_lanes(_: Any, array: Any, offset: Any) -> Any:
    """Neighbouring values from one byte offset."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = byte_pointer(context, builder, signature.args[0], args[0], args[1], types.int64)
        return builder.load(builder.bitcast(pointer, _VECTOR.as_pointer()), align=1)

    return _lanes(array, types.intp), generate


@intrinsic
def gather(_: Any, array: Any, offsets: Any) -> Any:
    """Eight bytes from each lane's byte offset."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = _VECTOR(None)
        for lane, pointer in zip(_LANE_NUMBERS, _lane_pointers(context, builder, signature, args), strict=True):
            values = builder.insert_element(values, builder.load(pointer, align=1), lane)
        return values

    return _lanes(array, offsets), generate


@intrinsic
def scatter(_: Any, array: Any, offsets: Any, values: Any) -> Any:
    """Eight bytes to each lane's byte offset."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for lane, pointer in zip(_LANE_NUMBERS, _lane_pointers(context, builder, signature, args), strict=True):
            builder.store(builder.extract_element(args[2], lane), pointer, align=1)
        return context.get_dummy_value()

    return types.void(array, offsets, values), generate


@intrinsic
def lane_numbers(_: Any) -> Any:
    return _lanes(), lambda *_: _VECTOR(list(range(LANES)))
