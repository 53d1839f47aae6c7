"""A thread that repeats one job, and keeps running when the job fails."""

import logging
import threading
from abc import ABC, abstractmethod

_log = logging.getLogger(__name__)


class Worker(ABC):
    """`fault` says what is wrong at present, for an alarm."""

    def __init__(self, name: str) -> None:
        self.fault: str | None = None
        self._name = name
        self._wake = threading.Event()
        self._stopping = self._is_abandoned = False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    @abstractmethod
    def step(self) -> float:
        """Do some of the work, and return the seconds to rest; 0 while more is waiting."""

    def failed(self, error: Exception) -> float:
        """Note that a step failed, and return the seconds to rest."""
        if self.fault is None:
            _log.error("%s failed", self._name, exc_info=error)
        self.fault = f"{type(error).__name__}: {error}"
        return 1.0

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._wake.set()

    def stop(self, patience: float) -> None:
        """Let it finish what is waiting, for at most `patience` seconds."""
        self._stopping = True
        self.wake()
        if self._thread.is_alive():
            self._thread.join(patience)
        self._is_abandoned = True

    def _run(self) -> None:
        while not self._is_abandoned:
            self._wake.clear()
            is_last = self._stopping
            try:
                rest = self.step()
            except Exception as error:
                rest = self.failed(error)
            if rest and is_last:
                return
            self._wake.wait(rest)
