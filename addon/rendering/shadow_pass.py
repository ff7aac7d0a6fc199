"""A mask of the shadows that some objects cast: Cycles renders all the others as shadow catchers.

It does so for an EEVEE scene too, since EEVEE has no way to tell whose a shadow is.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np

_SAMPLES, _ROWS = 16, 360
"""The mask is blurred, so more rows would only cost time."""
_BLUR = 0.025
"""The width of the filter, as a share of the picture's height."""
_FAINT, _FULL = 0.15, 0.3
"""The share of the light that a shadow takes away where the mask begins, and where it is white.

Below that lies the slight darkening of all that is near an object.
"""


def catching_shadows(scene: Any, layer: str, casters: Sequence[str]) -> list[tuple[Any, str, Any]]:
    """The changes after which the render's alpha is the share of light that the casters block."""
    render, cycles, view_layer = scene.render, scene.cycles, scene.view_layers[layer]
    percentage = min(render.resolution_percentage, math.ceil(100 * _ROWS / render.resolution_y))
    changes = [
        (render, "resolution_percentage", percentage),
        (render, "engine", "CYCLES"),
        (render, "film_transparent", True),
        (render, "use_freestyle", False),
        (cycles, "samples", _SAMPLES),
        (cycles, "max_bounces", 0),
        (cycles, "use_denoising", False),
        (cycles, "use_animated_seed", False),
        (cycles, "film_transparent_glass", False),
        (view_layer, "samples", 0),
        (view_layer, "use_grease_pencil", False),
        (view_layer.cycles, "use_pass_shadow_catcher", False),
    ]
    names = set(casters)
    for thing in bpy.data.objects:
        is_caster = thing.name in names and thing.type != "LIGHT"
        changes += [(thing, "is_shadow_catcher", not is_caster)]
        changes += [(thing, "visible_camera", False)] * is_caster
    return [change for change in changes if hasattr(*change[:2])]


def keep_as_mask(path: Path) -> None:
    """Replace such a render by its mask. After a failure, the frame is missing."""
    import OpenImageIO as oiio

    partial = path.with_name(f".{path.name}")
    path.replace(partial)
    render = oiio.ImageInput.open(str(partial))
    names = render.spec().channelnames  # Combined is the first part, where there are several.
    index = next(index for index, name in enumerate(names) if name.endswith("Combined.A"))
    alpha = oiio.ImageBuf(render.read_image(0, 0, index, index + 1, oiio.FLOAT))
    render.close()
    # So few samples leave specks in a soft shadow, which would flicker.
    width = max(round(alpha.spec().height * _BLUR), 5) | 1
    for shape in ((width, 1), (1, width)):
        alpha = oiio.ImageBufAlgo.convolve(alpha, oiio.ImageBufAlgo.make_kernel("gaussian", *shape))
    blocked = alpha.get_pixels(oiio.FLOAT)
    mask = oiio.ImageBuf(np.clip((blocked - _FAINT) / (_FULL - _FAINT), 0, 1).repeat(3, axis=2))
    if mask.write(str(partial), oiio.HALF, "openexr"):
        partial.replace(path)
