"""Read one picture file as a frame, with its passes."""

import json
from collections.abc import Container
from contextlib import suppress
from pathlib import Path

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.media.colour.icc import in_srgb, is_for_inks, read_inks
from flowbrush.media.colour.input_spaces import as_display
from flowbrush.media.colour.primaries import primaries_of
from flowbrush.media.colour.view import View
from flowbrush.media.filters import rgb_of
from flowbrush.media.frame import Frame, unit_floats
from flowbrush.media.planes import CRYPTOMATTE, PASSES
from flowbrush.media.reading.cleaning import cleaned_pass, finite, without_hidden_colour
from flowbrush.media.reading.header import Header
from flowbrush.media.reading.passes import Channels, lone_pass
from flowbrush.media.reading.picture_files import PictureFile, opened
from flowbrush.media.reading.time_tags import time_tags


def read_header(path: Path, layer: str | None = None) -> Header:
    """Read a file's header. Raises if the file can be seen to be truncated."""
    with opened(path, layer) as file:
        file.check_whole()
        layout = file.layout
        pixel_type = str(file.spec.channelformat(layout.picture.indices[0]))
        is_ours = file.spec.get_string_attribute("Software").startswith("Flowbrush")
        is_described = file.linear or is_ours or file.profile is not None
        return Header(
            shape=file.shape,
            pixel_type=pixel_type,
            space=file.space,
            has_alpha=layout.alpha is not None,
            layers=layout.layers,
            layer=layout.layer,
            passes=tuple(layout.passes),
            other_pictures=layout.other_pictures,
            is_in_doubt=layout.is_in_doubt,
            guessed_picture=layout.guessed_picture,
            may_be_linear=pixel_type in ("float", "half") and not is_described,
            pixel_aspect=file.pixel_aspect,
            treatments=file.treatments,
            has_cryptomatte=bool(layout.ranks),
            time=time_tags(path, file.spec),
        )


def read_levels(path: Path) -> Array:
    """A TIFF or PNG of ours as it is stored: (height, width, 3 or 4) uint8 or uint16."""
    with opened(path) as file:
        return file.read_all()


def read_software_tag(path: Path) -> str:
    """The Software tag, in which `write_picture` stores a result's digest."""
    with opened(path) as file:
        return str(file.spec.get_string_attribute("Software"))


def read_frame(
    path: Path,
    number: int,
    view: View,
    layer: str | None = None,
    space: str | None = None,
    passes: Container[str] = PASSES,
) -> Frame:
    """A file as a frame, with those of the `passes` that it has.

    `space` says what its values mean, in place of what the file says.
    """
    with opened(path, layer) as file:
        layout = file.layout
        wanted = {"rgb": layout.picture} | {
            n: each for n, each in layout.passes.items() if n in passes
        }
        wanted |= {"alpha": layout.alpha} if layout.alpha else {}
        found = _read(file, wanted, passes)
        alpha = unit_floats(finite(found.pop("alpha"))[..., 0]) if layout.alpha else None
        rgb = _display_colours(path, file, found.pop("rgb"), alpha, view, space)
    return Frame(number, without_hidden_colour(rgb, alpha), alpha, found)


def read_passes(
    path: Path, layer: str | None = None, only: str = "", passes: Container[str] = PASSES
) -> dict[str, Array]:
    """Those of the `passes` that a file has. `only` names a one-pass file's pass."""
    with opened(path, layer) as file:
        wanted = file.layout.passes
        if only == CRYPTOMATTE.name:
            wanted = {}
        elif only:
            wanted = {only: wanted.get(only) or lone_pass(file.parts, file.layout, only)}
        wanted = {name: each for name, each in wanted.items() if name in passes}
        return _read(file, wanted, passes)


def read_object_names(path: Path, layer: str | None = None) -> dict[str, int] | None:
    """The manifest of the objects' Cryptomatte: each name with its id's bits. None without one."""
    with opened(path, layer) as file:
        notes, owner = file.text_attributes(), file.layout.owner
    titles = ("cryptoobject", f"{owner}.cryptoobject".lower())
    for key, title in notes.items():
        if key.startswith("cryptomatte/") and key.endswith("/name") and title.lower() in titles:
            stem = key.removesuffix("name")
            with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
                text = notes.get(f"{stem}manifest")
                listed = json.loads(text or (path.parent / notes[f"{stem}manif_file"]).read_bytes())
                return {name: int(bits, 16) for name, bits in listed.items()}
    return None


def _read(
    file: PictureFile, wanted: dict[str, Channels], passes: Container[str]
) -> dict[str, Array]:
    """The channels that are `wanted`, with passes cleaned, and any Cryptomatte in `passes`."""
    ranks = file.layout.ranks if CRYPTOMATTE.name in passes else ()
    read = file.read(*wanted.values(), *ranks)
    found = {
        name: cleaned_pass(PASSES[name], values) if name in PASSES else values
        for name, values in zip(wanted, read, strict=False)
    }
    return found | {CRYPTOMATTE.name: np.dstack(read[len(wanted) :])} if ranks else found


def _display_colours(
    path: Path, file: PictureFile, rgb: Array, alpha: Floats | None, view: View, space: str | None
) -> Floats:
    rgb = finite(rgb.repeat(3, axis=2) if rgb.shape[2] == 1 else rgb)
    meaning = space or file.space
    if (meaning == "srgb" and (space or file.profile is None)) or rgb.dtype.kind == "u":
        rgb = unit_floats(rgb)
    if alpha is not None and file.is_premultiplied and alpha.min() < 1:
        with np.errstate(over="ignore"):
            rgb = rgb / rgb_of(np.where(alpha > 1e-6, alpha, np.float32(1)))
        rgb = rgb.clip(0, 1) if meaning == "srgb" else rgb
    is_tagged = (file.linear or file.format == "heif") and not space
    primaries, profile = primaries_of(file.spec) if is_tagged else None, file.profile
    if space or meaning != "srgb" or (primaries and not profile):
        return as_display(rgb, meaning, primaries, view)
    if profile is None:
        return rgb
    printed = read_inks(path, profile) if is_for_inks(profile) else None
    return in_srgb(rgb, profile) if printed is None else printed
