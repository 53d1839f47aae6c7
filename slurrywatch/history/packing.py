"""A task and its answer as bytes. A task holds all that it needs, so a lost one can simply be done again."""

import io
import pickle
import threading
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import SecretStr

_PROTOCOL = 5
_LOCK = type(threading.Lock())


class _StatePickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if type(value) is np.ndarray:
            base = value.base
            # A pipeline's memory is shared between its stages as views, which plain pickling would part.
            if (
                type(base) is np.ndarray
                and base.flags.c_contiguous
                and value.size
                and not base.dtype.hasobject
            ):
                offset = value.ctypes.data - base.ctypes.data
                return np.ndarray, (value.shape, value.dtype, base, offset, value.strides)
        elif isinstance(value, SecretStr):
            return SecretStr, ("",)
        elif isinstance(value, _LOCK):
            return _new_lock, ()
        return NotImplemented


def _new_lock() -> threading.Lock:
    return threading.Lock()


def pack_state(state: object) -> bytes:
    """Without any password or token."""
    _StatePickler(file := io.BytesIO(), _PROTOCOL).dump(state)
    return file.getvalue()


def pack_task(state: bytes, function: Callable[..., object], arguments: tuple[object, ...]) -> bytes:
    return pickle.dumps((state, function, arguments), _PROTOCOL)


def perform(task: bytes) -> bytes:
    """What a worker does."""
    try:
        packed, function, arguments = pickle.loads(task)
        result = function(state := pickle.loads(packed), *arguments)
        return pickle.dumps((pack_state(state), result), _PROTOCOL)
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        return pickle.dumps(error)


def unpack_answer(answer: bytes) -> tuple[bytes, Any]:
    """The new state, still packed, and the result. Raises what the worker's function raised."""
    if isinstance(found := pickle.loads(answer), Exception):
        raise found
    return found[0], found[1]
