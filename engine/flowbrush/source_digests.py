"""Digests of the engine's own source files, which tell one build of it from another."""

import hashlib
import re
from pathlib import Path

PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^ *(?:from|import) (flowbrush[\w.]*)(?: import (\([^)]*\)|.*))?", re.M)


class Sources:
    """The engine's modules as they are on the disk when this is made."""

    def __init__(self) -> None:
        self._hashes: dict[str, bytes] = {}
        self._imports: dict[str, set[str]] = {}
        for path in sorted(PACKAGE.rglob("*.py")):
            parts = "flowbrush", *path.relative_to(PACKAGE).with_suffix("").parts
            module, text = ".".join(parts).removesuffix(".__init__"), path.read_bytes()
            self._hashes[module] = hashlib.sha256(module.encode() + text).digest()
            self._imports[module] = {
                name
                for origin, members in _IMPORT.findall(text.decode(errors="replace"))
                for name in (origin, *(f"{origin}.{each}" for each in re.findall(r"\w+", members)))
            }

    @property
    def modules(self) -> list[str]:
        return list(self._hashes)

    @property
    def digest(self) -> str:
        """Of the whole engine."""
        return self._digest(set(self._hashes))

    def digest_of(self, module: str) -> str:
        """Of a module and of all that it imports from the engine, however indirectly."""
        reached, waiting = set(), {module}
        while waiting:
            reached |= waiting
            named = set().union(*(self._imports[each] for each in waiting))
            waiting = (named & self._hashes.keys()) - reached
        return self._digest(reached)

    def _digest(self, modules: set[str]) -> str:
        return hashlib.sha256(b"".join(self._hashes[m] for m in sorted(modules))).hexdigest()[:12]
