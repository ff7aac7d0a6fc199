"""What is worked out from a whole shot before the drawing begins, and handed on to later runs."""

import json
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, MutableMapping
from typing import Any


class Foreknowledge(ABC):
    def __init__(self) -> None:
        self.name: Callable[[], str] = str
        """Stands in `known` for the `extent`, and for all that is read."""
        self.known: MutableMapping[str, str] = {}
        """What earlier runs have worked out."""
        self._result: Any = None
        self._lock = threading.Lock()

    @property
    @abstractmethod
    def extent(self) -> object:
        """Which frames are gone through, and how."""

    def recalled(self, kind: str, work: Callable[[], object]) -> Any:
        """What `work` gives, as JSON holds it. It is done at most once."""
        with self._lock:
            if self._result is None:
                if (name := f"{kind} {self.name()}") not in self.known:
                    self.known[name] = json.dumps(work())
                self._result = json.loads(self.known[name])
            return self._result
