"""Returns free memory to the system. glibc keeps each thread's largest needs, so their peaks would add up."""

import ctypes


def release_free_memory() -> None:
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # other C libraries have none
        trim(ctypes.c_size_t(0))
