"""Tells whether another machine would work out the same numbers. Other releases call this, so it stays here."""

import hashlib
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path


@cache
def release() -> str:
    """With a checksum of the code and its sentences, since two checkouts may share a version number."""
    digest = hashlib.sha256()
    for package in ("analytics", "collector", "slurrywatch"):
        folder = Path(import_module(package).__path__[0])
        for path in sorted((*folder.rglob("*.py"), *folder.rglob("*.json"))):
            digest.update(path.read_bytes())
    return f"slurrywatch {version('slurrywatch')} ({digest.hexdigest()[:8]}) with numpy {version('numpy')}"
