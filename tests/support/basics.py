"""Ports, waiting, and what to do when a program or the shared data is missing."""

import os
import random
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
WARMAN = ROOT / "config" / "warman"
SAVED = ROOT / "tests" / "cases" / "saved"


def missing(what):
    if os.environ.get("CI"):
        pytest.fail(f"{what} is missing, and CI must have it")
    pytest.skip(f"{what} is missing")


def program(name):
    return shutil.which(name) or missing(f"the program {name}")


def shared(path):
    return SHARED / path if (SHARED / path).exists() else missing(f"../shared/{path}")


_given_ports = set()


def free_port():
    """From below the ephemeral ports, and from a range of this test process's own."""
    start = 12_000 + 2000 * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw8")[2:]) % 10)
    while True:
        port = start + random.randrange(2000)
        try:
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        if port not in _given_ports:
            _given_ports.add(port)
            return port


def wait_for(condition, seconds=40):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still {value!r} after {seconds} s"
        time.sleep(0.05)
    return value


def end(process):
    process.kill()
    process.wait()
    for pipe in (process.stdin, process.stdout):
        if pipe:
            pipe.close()


def slurrywatch(*arguments, **options):
    command = [sys.executable, "-m", "slurrywatch", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=180, **options)
