"""Views that let a kernel lay out vectors and records in one buffer, without allocating.

In compiled code a view is a bare pointer: it has no length and negative indices do not wrap.
Each function's Python body is its plain twin.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

Floats = Any  # an array in Python, a pointer in compiled code
Ints = Any
Record = Any

FLOATS = types.float64[::1]
LANES = 8  # doubles per vector, and per cache line


def primitive(result: Any, arity: int, emit: Callable[..., Any]) -> Callable[[Any], Any]:
    """Compile calls of the decorated function into what `emit(context, builder, signature, args)` builds."""

    def register(function: Any) -> Any:
        typers = {
            0: lambda: result,
            1: lambda a: result,
            2: lambda a, b: result,
            3: lambda a, b, c: result,
        }
        type_callable(function)(lambda _: typers[arity])
        lower_builtin(function, *[types.Any] * arity)(emit)
        return function

    return register


def address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """The address of element `args[1]` of the array or pointer `args[0]`."""
    source, kind = args[0], signature.args[0]
    if isinstance(kind, types.Array):
        source = context.make_array(kind)(context, builder, source).data
    return builder.gep(source, [context.cast(builder, args[1], signature.args[1], types.int64)])


def _emit_view(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    target = context.get_value_type(signature.return_type)
    return builder.bitcast(address(context, builder, signature, args), target)


@primitive(types.CPointer(types.float64), 2, _emit_view)
def floats(buffer: Floats, offset: int) -> Floats:
    return buffer.reshape(-1)[offset:]


@primitive(types.CPointer(types.int64), 2, _emit_view)
def ints(buffer: Floats, offset: int) -> Ints:
    return buffer.reshape(-1)[offset:].view(np.int64)


class RecordView(types.Record):
    """A record that stays a reference inside a returned tuple, where Numba would copy a plain one."""

    @property
    def key(self) -> tuple[str, str]:
        return "view", self.name


@register_model(RecordView)
class _RecordViewModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: RecordView) -> None:
        super().__init__(manager, kind, ir.ArrayType(ir.IntType(8), kind.size).as_pointer())


class Layout:
    """A record type. `at(buffer, offset)` views a buffer as one; `size` is the doubles that it covers."""

    def __init__(self, **fields: type) -> None:
        self.dtype = dtype = np.dtype((np.record, np.dtype(list(fields.items()), align=True)))
        self.type = numba.from_dtype(dtype)
        self.size = padded(-(-dtype.itemsize // 8))
        members = [(name, field._asdict()) for name, field in self.type.fields.items()]

        @primitive(RecordView(members, dtype.itemsize, True), 2, _emit_view)
        def at(buffer: Floats, offset: int) -> Record:
            return np.ndarray(1, dtype, buffer[offset:])[0]

        self.at = at

    def new(self) -> Record:
        return np.zeros(1, self.dtype)[0]


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def aligned_zeros(*shape: int) -> NDArray[np.float64]:
    """Zeros that start on a cache line. The system backs large ones with memory only as they are touched."""
    size = shape[0] * (shape[1] if len(shape) > 1 else 1)
    raw = np.zeros(size + LANES)
    start = -(raw.__array_interface__["data"][0] // raw.itemsize) % LANES
    return raw[start : start + size].reshape(shape)
