"""How kernels are compiled, and the machine-level helpers that they share."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import caching, cgutils
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from medio.codecs.status import MINUS_INFINITY, NAN, PLUS_INFINITY

Kernel = Callable[..., Any]

# numba notices a change to a kernel's own file, but not to the files of the kernels and limits that it uses.
_FOLDER = Path(__file__).parent
_SOURCES = b"".join(path.read_bytes() for path in [*sorted(_FOLDER.glob("*.py")), _FOLDER.parent / "limits.py"])
_REVISION = f"{zlib.crc32(_SOURCES):08x}{'checked' if numba.config.BOUNDSCHECK else ''}"


class _CheckedFiles(caching.IndexDataCacheFile):
    """A kernel's index (.nbi) and machine code (.nbc), each with a checksum.

    numba trusts these files, so one that a power cut or a full disk has harmed would break every later run.
    Here such a file counts as missing: the kernel is compiled again and the file is replaced.
    """

    def load(self, key: Any) -> Any:
        # The index is written before the code, so after a failed save it can name a file made for other arguments.
        saved_key, code = super().load(key) or (None, None)
        return code if saved_key == key else None

    def save(self, key: Any, code: Any) -> None:
        super().save(key, (key, code))

    def _load_index(self) -> dict[Any, str]:
        return self._load_data(self._index_name) or {}

    def _save_index(self, overloads: dict[Any, str]) -> None:
        self._save_data(self._index_name, overloads)

    def _load_data(self, name: str) -> Any:
        try:
            stored = Path(self._data_path(name)).read_bytes()
        except OSError:
            return None
        checksum, pickled = stored[:4], stored[4:]
        return pickle.loads(pickled) if pickled and checksum == self._checksum(pickled) else None

    def _save_data(self, name: str, value: Any) -> None:
        pickled = self._dump(value)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(self._checksum(pickled) + pickled)

    def _checksum(self, pickled: bytes) -> bytes:
        """A file's checksum. It covers numba's version and the kernel's source too, so a stale file fails it."""
        made_from = repr((self._version, self._source_stamp)).encode()
        return zlib.crc32(pickled, zlib.crc32(made_from)).to_bytes(4, "little")


class _Cache(caching.FunctionCache):
    """Keeps a compiled kernel from one run to the next. Trouble with its files costs a compilation and no more."""

    def __init__(self, function: Kernel) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(
            self._cache_path, self._impl.filename_base, self._impl.locator.get_source_stamp()
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own method first loads all that it needs to compile, which adds half a second to every start.
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # The folder is full, or has become read-only.
            self._save_overload(signature, compiled)


def _compiler(nogil: bool = True, **options: Any) -> Callable[[Kernel], Kernel]:
    """A decorator that compiles a kernel with these numba options, and caches it."""

    def decorate(function: Kernel) -> Kernel:
        function.__qualname__ += f"_{_REVISION}"
        compiled = numba.njit(nogil=nogil, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        with suppress(RuntimeError):  # No folder is writable.
            compiled._cache = _Cache(function)
        return compiled

    return decorate


# A plain kernel cannot allocate, and so pays for no reference counts.
kernel = _compiler(_nrt=False)
allocating_kernel = _compiler()
inline_kernel = _compiler(_nrt=False, forceinline=True, no_cpython_wrapper=True)
# Over in microseconds, which is less than it would take to get the GIL back.
brief_kernel = _compiler(nogil=False, _nrt=False)
# For display and trends only: sums may be reordered. NaN keeps its meaning.
vector_kernel = _compiler(_nrt=False, fastmath={"reassoc", "contract", "nsz", "arcp"})
fusing_kernel = _compiler(_nrt=False, fastmath={"contract"})  # Multiplies and adds in one step, in the order written.


def byte_pointer(context: Any, builder: Any, array_type: Any, array: Any, offset: Any, stored: Any) -> Any:
    """Generate a pointer to a value of type `stored`, at a byte offset in an array."""
    array = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        size = builder.mul(array.nitems, array.itemsize)
        for byte in (offset, builder.add(offset, offset.type(stored.bitwidth // 8 - 1))):
            cgutils.do_boundscheck(context, builder, byte, size)
    start = builder.bitcast(array.data, ir.IntType(8).as_pointer())
    return builder.bitcast(builder.gep(start, [offset]), context.get_value_type(stored).as_pointer())


def _loader(stored: Any, result: Any = types.int64) -> Kernel:
    @intrinsic
    def load(_: Any, array: Any, offset: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            value = builder.load(byte_pointer(context, builder, signature.args[0], args[0], args[1], stored), align=1)
            return context.cast(builder, value, stored, result)

        return result(array, types.intp), generate

    return load


def _storer(stored: Any) -> Kernel:
    @intrinsic
    def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            narrowed = context.cast(builder, args[2], signature.args[2], stored)
            builder.store(
                narrowed, byte_pointer(context, builder, signature.args[0], args[0], args[1], stored), align=1
            )
            return context.get_dummy_value()

        return types.void(array, types.intp, value), generate

    return store


# Unaligned little-endian access at a byte offset. Integers come back as int64.
u8, u16, u32 = _loader(types.uint8), _loader(types.uint16), _loader(types.uint32)
i8, i32, i64 = _loader(types.int8), _loader(types.int32), _loader(types.int64)
f32 = _loader(types.float32, types.float64)
put8, put16, put32, put64 = (_storer(kind) for kind in (types.uint8, types.uint16, types.uint32, types.int64))


def _binary(operation: Callable[[Any, Any, Any], Any]) -> Kernel:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        signature = types.int64(types.int64, types.int64)
        return signature, lambda context, builder, _, args: operation(builder, *args)

    return apply


def _unary(operation: Callable[[Any, Any], Any]) -> Kernel:
    @intrinsic
    def apply(_: Any, value: Any) -> Any:
        return types.int64(types.int64), lambda context, builder, _, args: operation(builder, args[0])

    return apply


# Unsigned operations on int64: numba turns a mix of int64 and uint64 into float64.
shift_right = _binary(lambda builder, value, bits: builder.lshr(value, bits))
swap_bytes = _unary(lambda builder, value: builder.bswap(value))
leading_zeros = _unary(lambda builder, value: builder.ctlz(value, ir.Constant(ir.IntType(1), 0)))


@kernel
def round_sample(value: float) -> int:
    """Round halves away from zero and clamp, as MED and MEF both do."""
    if value != value:
        return NAN
    value = value + 0.5 if value >= 0 else value - 0.5
    return int(min(max(value, float(MINUS_INFINITY)), float(PLUS_INFINITY)))
