"""`flowbrush inspect`."""

from itertools import pairwise

from flowbrush.media.sequences import describe_numbers, describe_spans
from flowbrush.media.sources import describe_size, open_source


def inspect_input(location: str, layer: str | None) -> str:
    source = open_source(location, layer)
    header, numbers = source.header, list(source.files)
    gaps = [(a + 1, b - 1) for a, b in pairwise(numbers) if b > a + 1]
    layers = [f"{name} (used)" if name == header.layer else name for name in header.layers]
    facts = {
        source.kind: source.name,
        "frames": f"{len(numbers)} ({describe_numbers(numbers)})",
        "gaps": describe_spans(gaps),
        "size": describe_size(header.shape),
        "pixels": header.pixel_type + (", with alpha" if header.has_alpha else ""),
        "layers": ", ".join(layers),
        "passes": ", ".join(name.replace("_", " ") for name in header.passes),
        "colour space": "scene-linear (gets the view transform)" if header.linear else "sRGB",
    }
    return "\n".join(f"{name + ':':14}{value or 'none'}" for name, value in facts.items())
