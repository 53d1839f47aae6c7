"""When glibc hands freed memory back to the system."""

import ctypes

import numpy as np

_LARGEST_LEARNED = 31 << 20  # bytes; glibc learns from blocks up to 32 MiB


def release_free_memory() -> None:
    """It keeps each thread's largest needs, so their peaks would add up."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # other C libraries have none
        trim(ctypes.c_size_t(0))


def keep_freed_memory() -> None:
    """It keeps up to twice the largest block that has been freed. Fresh pages cost `analyze` 6 % of its time."""
    np.empty(_LARGEST_LEARNED, np.uint8)  # never touched, so it takes no memory
