"""Keeps the C library from handing a block's memory back to the system, only to ask for it again."""

import numpy as np

_LARGEST_LEARNED = 31 << 20  # bytes; glibc learns from blocks up to 32 MiB


def keep_freed_memory() -> None:
    """glibc keeps up to twice the largest block that has been freed. Fresh pages cost `analyze` 6 % of its time."""
    np.empty(_LARGEST_LEARNED, np.uint8)  # never touched, so it takes no memory
