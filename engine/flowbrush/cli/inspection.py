"""`flowbrush inspect`."""

from itertools import pairwise
from pathlib import Path

from flowbrush.media.naming.frame_numbers import describe_numbers, describe_spans
from flowbrush.media.naming.sequences import Pattern
from flowbrush.media.reading.folders import passes_beside
from flowbrush.media.reading.sources import describe_size, open_source


def inspect_input(location: str, layer: str | None) -> str:
    source = open_source(location, layer)
    header, numbers = source.header, list(source.files)
    gaps = [(a + 1, b - 1) for a, b in pairwise(numbers) if b > a + 1]
    layers = [f"{name} (used)" if name == header.layer else name for name in header.layers]
    beside = passes_beside(source.naming) if isinstance(source.naming, Pattern) else {}
    passes = [
        *header.passes,
        *(f"{name} ({Path(str(files)).name})" for name, files in beside.items()),
    ]
    facts = {
        source.kind: source.name,
        "frames": f"{len(numbers)} ({describe_numbers(numbers)})"
        + ", cut short" * source.ends_early,
        "gaps": describe_spans(gaps),
        "size": describe_size(header.shape),
        "pixels": header.pixel_type + (", with alpha" if header.has_alpha else ""),
        "layers": ", ".join(layers),
        "passes": ", ".join(name.replace("object_id", "object id") for name in passes),
        "colour space": "scene-linear (gets the view transform)" if header.linear else "sRGB",
    }
    return "\n".join(f"{name + ':':14}{value or 'none'}" for name, value in facts.items())
