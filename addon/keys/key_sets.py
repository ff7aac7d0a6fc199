"""The artist's painted keys, as they are on the disk now."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from flowbrush.host import (
    FlowbrushError,
    Job,
    Layer,
    UsageError,
    files_in,
    files_of,
    find_style,
    keys_by_frame,
    parse_pattern,
)

from ..storage.file_digests import content_digest

NO_KEYS = "Paint-Over has no keys yet; press Paint This Frame, or add a picture with Add Key."


@dataclass(frozen=True)
class Keys:
    files: dict[int, Path] = field(default_factory=dict)
    """By frame number, in order."""

    def __bool__(self) -> bool:
        return bool(self.files)

    @property
    def facts(self) -> list[tuple[int, str]]:
        """Each key's number and content. Copying or moving a project does not change them."""
        return [(number, _key_digest(path)) for number, path in self.files.items()]

    def shifted(self, offset: int) -> "Keys":
        return Keys({number + offset: path for number, path in self.files.items()})

    def around(self, numbers: list[int]) -> "Keys":
        """Those within the span of `numbers`, and the nearest one on each side."""
        first = max((each for each in self.files if each <= numbers[0]), default=numbers[0])
        last = min((each for each in self.files if each >= numbers[-1]), default=numbers[-1])
        return Keys({each: path for each, path in self.files.items() if first <= each <= last})


def keys_at(location: Path | str | None) -> Keys:
    """The keys of a folder, a pattern or one picture. A place that does not exist has none."""
    if location is None:
        return Keys()
    path = Path(location)
    if path.exists():
        return Keys(keys_by_frame(files_in(path) if path.is_dir() else [path]))
    pattern = parse_pattern(path)
    return Keys(files_of(pattern) if pattern and path.parent.is_dir() else {})


def keyed_layer(job: Job) -> Layer | None:
    """The layer whose style takes keys."""
    keyed = [layer for layer in job.layers if find_style(layer.style).keyed]
    if len(keyed) > 1:
        raise UsageError("Only one layer can be Paint-Over; give the other a node of its own.")
    return keyed[0] if keyed else None


def keys_of(job: Job) -> Keys:
    return keys_at(getattr(keyed_layer(job), "keys", None))


def guesses_of(job: Job) -> str | None:
    return getattr(keyed_layer(job), "guesses", None)


def with_keys_at(job: Job, location: str | None) -> Job:
    """The job with other keys for the layer that takes any."""
    keyed = keyed_layer(job)
    return job.changed(
        layers=[replace(each, keys=location) if each is keyed else each for each in job.layers]
    )


def required_keys(location: Path | str | None) -> Keys:
    if keys := keys_at(location):
        return keys
    if location is None or Path(location).is_dir():
        raise FlowbrushError(NO_KEYS)
    raise FlowbrushError(f"The keys {location} do not exist; put them back, or choose others.")


def _key_digest(path: Path) -> str:
    if (digest := content_digest(path)) is None:
        raise FlowbrushError(f"Cannot read the key {path}; check it.")
    return digest


class Suggestion(NamedTuple):
    """Where another key would help most."""

    number: int
    guessed: float
    """The share of that frame for which no key has the paint."""
