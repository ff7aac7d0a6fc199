"""Digests of the engine's own source files, which tell one build of it from another."""

import hashlib
import os
import re
from pathlib import Path

PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^ *(?:from|import) (flowbrush[\w.]*)(?: import (\([^)]*\)|.*))?", re.M)


class Sources:
    """The engine's modules as they are on the disk when this is made."""

    def __init__(self) -> None:
        self._texts: dict[str, bytes] = {}
        for folder, subfolders, names in os.walk(PACKAGE):
            subfolders[:] = set(subfolders) - {"__pycache__"}
            package = "flowbrush" + folder.removeprefix(str(PACKAGE)).replace(os.sep, ".")
            for name in (name for name in names if name.endswith(".py")):
                module = f"{package}.{name.removesuffix('.py')}".removesuffix(".__init__")
                self._texts[module] = Path(folder, name).read_bytes()
        self._imports: dict[str, set[str]] = {}

    @property
    def modules(self) -> list[str]:
        return list(self._texts)

    @property
    def digest(self) -> str:
        """Of the whole engine."""
        return self._digest(set(self._texts))

    def digest_of(self, module: str) -> str:
        """Of a module and of all that it imports from the engine, however indirectly."""
        reached, waiting = set(), {module}
        while waiting:
            reached |= waiting
            named = set().union(*map(self._imports_of, waiting))
            waiting = (named & self._texts.keys()) - reached
        return self._digest(reached)

    def _imports_of(self, module: str) -> set[str]:
        """Found only when needed, since Blender waits for a `Sources` before each engine starts."""
        if module not in self._imports:
            found = _IMPORT.findall(self._texts[module].decode(errors="replace"))
            self._imports[module] = {
                name
                for origin, members in found
                for name in (origin, *(f"{origin}.{each}" for each in re.findall(r"\w+", members)))
            }
        return self._imports[module]

    def _digest(self, modules: set[str]) -> str:
        hashes = (hashlib.sha256(m.encode() + self._texts[m]).digest() for m in sorted(modules))
        return hashlib.sha256(b"".join(hashes)).hexdigest()[:12]
