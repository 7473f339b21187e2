"""A vector of int64 for kernels, which lets one instruction advance several range decoders.

A range decoder is a chain of dependent steps that leaves the processor mostly idle, but blocks are independent.
LLVM maps these vectors to what the processor has. Operators work lane by lane and accept a plain integer on either
side; `>>` is unsigned, and a comparison gives all ones or zero.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from medio.codecs.jit import byte_pointer
from medio.codecs.status import LANES

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
# Twice the lanes do a quarter more in a given time, but only where there are registers enough for them.
STREAMS = 2 * LANES if "+avx512dq" in _FEATURES else LANES
_INT = ir.IntType(64)


class _LanesType(types.Type):
    def __init__(self, count: int) -> None:
        super().__init__(name=f"Lanes{count}")
        self.vector = ir.VectorType(_INT, count)


register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _kind(*operands: Any) -> Any:
    """The type of the first operand that is a vector of lanes, if any is."""
    return next((each for each in operands if isinstance(each, _LanesType)), None)


def _numbers(vector: Any) -> list[Any]:
    return [ir.IntType(32)(lane) for lane in range(vector.count)]


def _built(builder: Any, vector: Any, scalars: list[Any]) -> Any:
    """Generate a vector from a scalar for each lane."""
    value = vector(None)
    for lane, scalar in zip(_numbers(vector), scalars, strict=True):
        value = builder.insert_element(value, scalar, lane)
    return value


def _is_set(builder: Any, mask: Any) -> Any:
    return builder.icmp_signed("<", mask, mask.type(None))


def _vectors(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The arguments, with plain integers copied to every lane."""
    vector = _kind(*signature.args).vector
    return [
        _built(builder, vector, [context.cast(builder, value, kind, types.int64)] * vector.count)
        if isinstance(kind, types.Integer)
        else value
        for kind, value in zip(signature.args, args, strict=True)
    ]


def _define_operator(symbol: Any, build: Callable[[Any, Any, Any], Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        return _kind(left, right)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return build(builder, *_vectors(context, builder, signature, args))

    type_callable(symbol)(lambda _: typer)
    for operands in ((_LanesType, _LanesType), (_LanesType, types.Integer), (types.Integer, _LanesType)):
        lower_builtin(symbol, *operands)(generate)


def _comparison(sign: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: builder.sext(builder.icmp_signed(sign, left, right), left.type)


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


def _lane_numbers(count: int) -> Any:
    kind = _LanesType(count)
    return intrinsic(lambda _: (kind(), lambda *_: kind.vector(list(range(count)))))


# Every other vector takes its width from these.
narrow_lanes, wide_lanes = _lane_numbers(LANES), _lane_numbers(STREAMS)


@intrinsic
def where(_: Any, mask: Any, if_set: Any, if_clear: Any) -> Any:
    """For each lane, `if_set` where the mask is set and `if_clear` elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask, if_set, if_clear = _vectors(context, builder, signature, args)
        return builder.select(_is_set(builder, mask), if_set, if_clear)

    return mask(mask, if_set, if_clear), generate


@intrinsic
def is_at_most(_: Any, left: Any, right: Any) -> Any:
    """As `<=`, but unsigned."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sext(builder.icmp_unsigned("<=", *args), left.vector)

    return left(left, right), generate


@intrinsic
def count_lanes(_: Any, mask: Any) -> Any:
    """In how many lanes the mask is set."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(_is_set(builder, args[0]), ir.IntType(mask.vector.count))
        return builder.ctpop(builder.zext(bits, _INT))

    return types.int64(mask), generate


@intrinsic
def quotient(_: Any, dividend: Any, factor: Any, divisor: Any) -> Any:
    """dividend × factor / divisor in float64, rounded toward zero. Exact for 32-bit operands and a factor of 1."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        reals = ir.VectorType(ir.DoubleType(), dividend.vector.count)
        scaled = builder.fmul(builder.sitofp(args[0], reals), _built(builder, reals, [args[1]] * reals.count))
        return builder.fptosi(builder.fdiv(scaled, builder.sitofp(args[2], reals)), dividend.vector)

    return dividend(dividend, types.float64, divisor), generate


def _function(builder: Any, name: str, *args: Any) -> Any:
    """Generate a call of one of LLVM's vector intrinsics."""
    declared = ir.FunctionType(vector := args[0].type, [argument.type for argument in args])
    function = cgutils.get_or_insert_function(builder.module, declared, f"llvm.{name}.v{vector.count}i64")
    return builder.call(function, args)


@intrinsic
def swap_lane_bytes(_: Any, values: Any) -> Any:
    return values(values), lambda context, builder, _, args: _function(builder, "bswap", args[0])


@intrinsic
def lane_leading_zeros(_: Any, values: Any) -> Any:
    return values(values), lambda context, builder, _, args: _function(builder, "ctlz", args[0], ir.IntType(1)(0))


def _scalars(builder: Any, vector: Any) -> list[Any]:
    return [builder.extract_element(vector, lane) for lane in _numbers(vector.type)]


def _lane_pointers(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    offsets = _scalars(builder, args[1])
    return [byte_pointer(context, builder, signature.args[0], args[0], offset, types.int64) for offset in offsets]


@intrinsic
def load_lanes(_: Any, array: Any, offset: Any) -> Any:
    """Neighbouring values from one byte offset, for the narrow lanes."""
    kind = _LanesType(LANES)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = byte_pointer(context, builder, signature.args[0], args[0], args[1], types.int64)
        return builder.load(builder.bitcast(pointer, kind.vector.as_pointer()), align=1)

    return kind(array, types.intp), generate


@intrinsic
def gather(_: Any, array: Any, offsets: Any) -> Any:
    """Eight bytes from each lane's byte offset."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointers = _lane_pointers(context, builder, signature, args)
        return _built(builder, offsets.vector, [builder.load(pointer, align=1) for pointer in pointers])

    return offsets(array, offsets), generate


@intrinsic
def scatter(_: Any, array: Any, offsets: Any, values: Any) -> Any:
    """Eight bytes to each lane's byte offset."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointers = _lane_pointers(context, builder, signature, args)
        for value, pointer in zip(_scalars(builder, args[2]), pointers, strict=True):
            builder.store(value, pointer, align=1)
        return context.get_dummy_value()

    return types.void(array, offsets, values), generate
