"""`flowbrush inspect`."""

from itertools import pairwise
from pathlib import Path

from flowbrush.media.colour.input_spaces import SPACES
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
        "colour space": SPACES[header.space]
        + ", unless its floats are light" * header.may_be_linear,
    }
    more = {
        "--layer": ", ".join(header.other_pictures) + " (choose one)" * header.is_in_doubt,
        "pixel aspect": ""
        if header.pixel_aspect == 1
        else str(header.pixel_aspect).replace("/", ":"),
        "is": ", ".join(header.treatments + header.reframings),
    }
    if rate := movie.timing.rate if (movie := source.movie) else header.time.rate:
        varies = movie is not None and not movie.timing.is_steady
        more["rate"] = f"{float(rate):.5g} frames a second" + ", on average" * varies
    more |= {"timecode": header.time.timecode, "reel": header.time.reel_name}
    if movie:
        more["sound"] = {0: "none", 1: "yes"}.get(
            movie.sound_tracks, f"{movie.sound_tracks} tracks"
        )
    facts |= {name: value for name, value in more.items() if value}
    return "\n".join(f"{name + ':':14}{value or 'none'}" for name, value in facts.items())
