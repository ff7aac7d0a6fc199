"""The table of all that a frame can hold beside its picture. Light enough for Blender.

Reading, resizing, cropping, the Python interface and the extension's renders all go by these rows.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Plane:
    """An array that goes with a frame. It is float32, unless it holds labels."""

    name: str
    channels: int
    """With 1, its shape is (height, width), and else (height, width, channels)."""
    resizing: Literal["smooth", "nearest", "dropped", "never"]
    """`nearest` is for values that must not be mixed at an outline."""


@dataclass(frozen=True)
class RenderPass(Plane):
    values: Literal["distance", "direction", "pixels", "labels", "position"]
    """What it holds, which decides what becomes of values that are out of range."""
    channel_names: tuple[tuple[str, str], ...]
    """Its names in a multilayer file, each with the components that are needed, best first."""
    file_words: str
    """A regular expression for the name of a sequence or folder that holds only this pass."""
    blender_switch: str
    """The property of a view layer that has it rendered. Empty if not every render gets it."""
    kept_as_half: bool
    """Whether half floats are exact enough for it in a kept render."""


@dataclass(frozen=True)
class Guide(Plane):
    """A grey picture in 0..1, by which the artist directs a layer."""

    socket: str
    """The node's input for it in Blender."""


DEPTH = RenderPass(
    "depth",
    channels=1,
    resizing="nearest",
    values="distance",
    channel_names=(("depth", "Z"), ("depth", "V"), ("depth", "R"), ("", "Z")),
    file_words="z?depth|z",
    blender_switch="use_pass_z",
    kept_as_half=False,
)
"""In scene units, above 0. The background is at `frame.FAR`."""

NORMAL = RenderPass(
    "normal",
    channels=3,
    resizing="smooth",
    values="direction",
    channel_names=(("normal", "XYZ"), ("normal", "RGB")),
    file_words="normals?",
    blender_switch="use_pass_normal",
    kept_as_half=True,
)
"""Surface normals as rendered, about -1..1."""

VECTOR = RenderPass(
    "vector",
    channels=4,
    resizing="dropped",
    values="pixels",
    channel_names=(("vector", "XYZW"), ("vector", "XYZ"), ("vector", "RGB")),
    file_words="vector|speed",
    blender_switch="use_pass_vector",
    kept_as_half=True,
)
"""Blender's Vector pass, in pixels with y up: XY is the previous minus the current position, ZW the
current minus the next. A File Output node often drops W, which leaves 3 channels."""

OBJECT_ID = RenderPass(
    "object_id",
    channels=1,
    resizing="nearest",
    values="labels",
    # Cryptomatte tells all objects apart. The index is 0 until the artist sets it.
    channel_names=(
        ("cryptoobject00", "R"),
        *((name, component) for name in ("object index", "indexob") for component in "XV"),
    ),
    file_words="indexob|object[ _]?index|cryptoobject00",
    blender_switch="use_pass_cryptomatte_object",
    kept_as_half=False,
)
"""int32 labels: only equality has a meaning."""

MATERIAL_ID = RenderPass(
    "material_id",
    channels=1,
    resizing="nearest",
    values="labels",
    channel_names=(
        ("cryptomaterial00", "R"),
        *((name, component) for name in ("material index", "indexma") for component in "XV"),
    ),
    file_words="indexma|material[ _]?index|cryptomaterial00",
    blender_switch="",
    kept_as_half=False,
)
"""As `OBJECT_ID`."""

REST_POSITION = RenderPass(
    "rest_position",
    channels=3,
    resizing="smooth",
    values="position",
    # The extension uses the first name where the artist has an AOV of the second.
    channel_names=(
        ("flowbrushrestposition", "RGB"),
        ("restposition", "RGB"),
        ("restposition", "XYZ"),
    ),
    file_words="rest[ _]?position",
    blender_switch="",
    kept_as_half=False,
)
"""Where each pixel lies on its object before that moves or bends, in any unit that is the same on
all three axes. For the sky it is the direction of view. It is 0 where there is none."""

MASK = Guide("mask", 1, "smooth", socket="Mask")
"""1 where the style is wanted, and 0 where the source is kept."""
SIZE_MASK = Guide("size_mask", 1, "smooth", socket="Size")
"""Multiplies the size of the marks."""
COHERENCE_MASK = Guide("coherence_mask", 1, "smooth", socket="Coherence")
"""Multiplies the coherence."""
FOCUS = Guide("focus", 1, "smooth", socket="Focus")
"""1 on the subject, 0 on what does not matter, and a half where the picture is treated evenly."""

SUBJECT = Plane("subject", 1, "nearest")
"""int32: 1 within the subject's outline and 0 outside, if the focus has an outline."""
EMPHASIS = Plane("emphasis", 1, "smooth")
"""The focus at its strength, as the styles see it: from -1 for the least care to 1 for the most."""
DIRECTION = Plane("direction", 2, "smooth")
"""The artist's, as in `marks.fields.directions`. Its confidence is how far it is to be obeyed."""
KEY = Plane("key", 4, "never")
"""On a key frame, the artist's picture: straight RGBA, of any size."""

CRYPTOMATTE = Plane("cryptomatte", 0, "dropped")
"""All the ranks of the objects' Cryptomatte: an id and its share of the pixel, for each in turn."""
COVER = Plane("cover", 1, "smooth")
"""The share of each pixel that belongs to a layer's objects and to its range of depth."""
OVER = Plane("over", 4, "never")
"""What the layers are laid on, in place of the picture: straight RGBA, of any size."""

PASSES = {
    each.name: each for each in (DEPTH, NORMAL, VECTOR, OBJECT_ID, MATERIAL_ID, REST_POSITION)
}
GUIDES = {each.name: each for each in (MASK, SIZE_MASK, COHERENCE_MASK, FOCUS)}
PLANES: dict[str, Plane] = {**PASSES, **GUIDES}
PLANES |= {
    each.name: each for each in (KEY, DIRECTION, SUBJECT, EMPHASIS, CRYPTOMATTE, COVER, OVER)
}


def of_layer(name: str, place: int) -> str:
    """What a layer's own plane is called in a frame that all the layers share."""
    return f"{name}@{place}"


def plane_named(name: str) -> Plane:
    return PLANES[name.partition("@")[0]]
