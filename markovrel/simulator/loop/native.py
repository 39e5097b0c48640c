"""Compiles the loop, and keeps the machine code on disk.

Functions take their one signature from their annotations. They get the `Run` by address and find
every table from it, so a call passes no arrays and counts no references.
"""

import hashlib
import inspect
import logging
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import event
from numba.extending import intrinsic
from numpy.typing import NDArray

from markovrel.arrays import Floats
from markovrel.progress import report_progress
from markovrel.simulator.records import TABLES, Run, dtype_of

Function = TypeVar("Function", bound=Callable[..., Any])
Record = TypeVar("Record")
Memory: TypeAlias = NDArray[np.uint8]

_COMPILING = "compiling the simulator"
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_TYPES: dict[Any, Any] = {int: types.int64, float: types.float64}
_TYPES |= {bool: types.boolean, Memory: types.uint8[::1], Floats: types.float64[:, ::1]}
_TYPES |= {kind: numba.from_dtype(dtype_of(kind)) for kind in (Run, *TABLES)}
_functions: list[Any] = []
_lock = threading.Lock()


def compiled(function: Function) -> Function:
    """Mark a function of the loop. It may call only those that are defined before it."""
    _functions.append(numba.njit(function, no_cpython_wrapper=True, **_OPTIONS))
    return cast(Function, _functions[-1])


def inlined(function: Function) -> Function:
    """As `compiled`, for a short function that nearly every event calls."""
    _functions.append(numba.njit(function, no_cpython_wrapper=True, forceinline=True, **_OPTIONS))
    return cast(Function, _functions[-1])


def bundle(example: Any) -> None:
    """Let compiled functions take named tuples of arrays, of the types that ``example`` has."""
    _TYPES[type(example)] = numba.typeof(example)


def table(kind: type[Record]) -> Callable[[Run, int], Record]:
    """Return the function that gives compiled code a row of a table. It checks no bounds."""
    directory = dtype_of(Run).itemsize + 8 * TABLES.index(kind)
    size = dtype_of(cast(type, kind)).itemsize

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        run, row = arguments
        word = row.type
        start = builder.gep(run, [word(0), word(directory)])
        offset = builder.load(builder.bitcast(start, word.as_pointer()))
        offset = builder.add(offset, builder.mul(row, word(size)))
        address = builder.gep(run, [word(0), offset])
        return builder.bitcast(address, context.get_value_type(signature.return_type))

    def typed(context: Any, run: Any, row: Any) -> Any:
        return _TYPES[kind](run, types.int64), lower

    return cast(Callable[[Run, int], Record], intrinsic(typed))


def _run_in(context: Any, memory: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(memory)(context, builder, arguments[0]).data
        return builder.bitcast(data, context.get_value_type(signature.return_type))

    return _TYPES[Run](memory), lower


#: Gives compiled code the run that a block of memory holds.
run_in = cast(Callable[[Memory], Run], intrinsic(_run_in))


def _opaque(context: Any, number: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = arguments[0].type
        return builder.asm(ir.FunctionType(word, [word]), "", "=r,0", arguments, False)

    return types.int64(types.int64), lower


#: Returns its argument, but hides from the optimiser where that came from.
opaque = cast(Callable[[int], int], intrinsic(_opaque))


def machine_code(function: Function) -> Function:
    """Return an entry point that Python can call, read from the disk or else compiled."""
    with _lock:
        return cast(Function, _load(function))


@cache
def _load(function: Any) -> Any:
    # Numba would notice edits to the entry's own file only. The name picks the cache's files.
    function.__qualname__ = f"{function.__name__}_{_digest()}"
    try:
        return _compile(function, cache=True)
    except Exception:
        # No folder can be written, the disk is full, or the cache is damaged. A fault in the
        # code itself is raised again below.
        return _compile(function, cache=False)


def _compile(function: Any, *, cache: bool) -> Any:
    entry = numba.njit(function, cache=cache, nogil=True, **_OPTIONS)
    with event.install_listener("numba:compile", _CacheMiss(entry, kept=cache)):
        entry.compile(_signature(function))
    entry.disable_compile()
    return entry


class _CacheMiss(event.Listener):  # type: ignore[misc]
    """Compiles the functions that an entry calls, once it turns out not to be in the cache."""

    def __init__(self, entry: Any, *, kept: bool) -> None:
        self._entry, self._kept = entry, kept

    def on_start(self, started: Any) -> None:
        missing = [function for function in _functions if not function.signatures]
        if started.data["dispatcher"] is not self._entry or not missing:
            return
        logging.getLogger("markovrel").warning(
            "Compiling the simulator, which takes up to half a minute. %s",
            "Later runs start at once."
            if self._kept
            else "It cannot be kept on disk: set NUMBA_CACHE_DIR to an empty, writable folder.",
        )
        for done, function in enumerate(missing):
            report_progress(_COMPILING, done, len(missing))
            function.compile(_signature(function.py_func))
            function.disable_compile()

    def on_end(self, ended: Any) -> None:
        pass


def _signature(function: Any) -> tuple[Any, ...]:
    parameters = inspect.signature(function).parameters.values()
    return tuple(_TYPES[parameter.annotation] for parameter in parameters)


def _digest() -> str:
    folder = Path(__file__).parent
    tables = [*folder.parent.glob("records.py"), *folder.parent.glob("guide.py")]
    sources = [*sorted(folder.glob("*.py")), *tables]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
