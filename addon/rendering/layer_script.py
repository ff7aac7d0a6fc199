"""Render one view layer of a scene with its passes, and put the scene's settings back.

A copy of the scene will not do: its rigid bodies and the drivers that read it stand still.
"""

import importlib.util
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

import bpy
import numpy as np

from ..blender.paths import expose_bundled_modules
from .evaluation import record_evaluation
from .inner_renders import blender_render, inner_render
from .rest_pass import AOV_NAMES, rest_pass
from .shadow_pass import catching_shadows, keep_as_mask
from .unchanged_frames import take_unchanged

_BRACES = str.maketrans({"{": "{{", "}": "}}"})

_DRAFT_SAMPLES, _STRIP = 8, 256
_LARGEST_HALF = 65504
_OBJECTS_IN_A_PIXEL = 6
"""Blender's own default for Cryptomatte. With fewer, a blurred outline loses some of them."""

Change = tuple[Any, str, Any]


class LayerRequest(NamedTuple):
    """Which view layer to render, and how. It reaches a second Blender as JSON."""

    name: str
    switches: list[str]
    """The view layer's properties that switch on the engine's passes."""
    half_passes: list[str]
    """The names, in lower case, of the passes that are kept as half floats."""
    sharp: bool
    """It is wanted only for its Vector pass, which a render with motion blur leaves empty."""
    shrink: float
    """Below 1 it is a draft, smaller by this factor."""
    camera: str = ""
    """A viewport's local camera, if the scene's is not to be used."""
    evaluated: str = ""
    """The file in which to record what Blender evaluates, if any."""
    has_rest: bool = False
    """Whether it also gets the AOV RestPosition."""
    kind: str = ""
    """Renders of one kind take over the frames that an edit of keyframes has left as they were."""
    casters: Sequence[str] = ()
    """If there are any, it is wanted only as a mask of the shadows that these objects cast."""


def exr_output(scene: Any, *, multilayer: bool) -> list[Change]:
    """The changes that make a scene write plain EXR, skipping the files that exist."""
    render, image = scene.render, scene.render.image_settings
    off = "use_compositing use_sequencer use_multiview use_single_layer use_placeholder use_stamp"
    changes: list[Change] = [(render, name, False) for name in (*off.split(), "use_overwrite")]
    changes += [
        (render, "use_file_extension", True),
        (render, "save_output", True),
        (image, "media_type", "MULTI_LAYER_IMAGE" if multilayer else "IMAGE"),
        (image, "file_format", "OPEN_EXR_MULTILAYER" if multilayer else "OPEN_EXR"),
        (image, "color_management", "FOLLOW_SCENE"),
        (image, "color_mode", "RGBA"),
        (image, "color_depth", "16"),  # Blender keeps 32 bits for depth and Cryptomatte.
        (image, "exr_codec", "ZIP"),
        (image, "use_preview", False),
    ]
    return [change for change in changes if hasattr(*change[:2])]


def frames_output(scene: Any, pattern: str, frames: range) -> list[Change]:
    # From 4.5 on, braces in a path start a template.
    path = pattern.translate(_BRACES) if bpy.app.version >= (4, 5) else pattern
    span = {"frame_start": frames.start, "frame_end": frames[-1], "frame_step": frames.step}
    return [*((scene, *item) for item in span.items()), (scene.render, "filepath", path)]


@contextmanager
def changed_for_now(scene: Any, changes: list[Change]) -> Iterator[None]:
    """Make these changes, and afterwards put back all that they have affected."""
    # Choosing a format changes other output settings: FFmpeg's go back to a preset.
    outputs = scene.render.image_settings, scene.render.ffmpeg
    members = [(owner, name) for owner, name, _ in changes] + [
        (owner, member.identifier)
        for owner in outputs
        for member in owner.bl_rna.properties
        if not member.is_readonly and member.type not in ("POINTER", "COLLECTION")
    ]
    before = [(owner, name, getattr(owner, name)) for owner, name in members]
    try:
        for change in changes:
            setattr(*change)
        yield
    finally:
        # Several times over, because a format decides which codecs, modes and depths there are.
        for owner, name, value in before * 3:
            with suppress(TypeError):  # The format that is set so far has no such choice.
                if getattr(owner, name) != value:
                    setattr(owner, name, value)


def _sharp_and_cheap(scene: Any, layer: str) -> list[Change]:
    """The changes for a render that is wanted only for its passes: one sample, and no blur."""
    render, cycles = scene.render, getattr(scene, "cycles", None)
    changes: list[Change] = [
        (render, "use_motion_blur", False),
        (render, "use_freestyle", False),
        (scene.view_layers[layer], "samples", 0),
        (cycles, "samples", 1),
        (cycles, "use_denoising", False),
        (cycles, "max_bounces", 0),
        (scene.eevee, "taa_render_samples", 1),
        (scene.eevee, "use_raytracing", False),
        # A lone sample that is scattered over the pixel or the lens would fray every outline.
        (cycles, "filter_width", 0.01),
        *((camera.dof, "use_dof", False) for camera in bpy.data.cameras if camera.dof.use_dof),
    ]
    return [change for change in changes if hasattr(*change[:2])]


def shrunk_percentage(render: Any, shrink: float) -> int:
    return max(round(render.resolution_percentage * shrink), 1)


def _small_and_quick(scene: Any, layer: str, shrink: float) -> list[Change]:
    """The changes for a draft. Without motion blur, its own Vector pass will do."""
    samples = (scene.view_layers[layer], "samples"), (scene.eevee, "taa_render_samples")
    return [
        (scene.render, "resolution_percentage", shrunk_percentage(scene.render, shrink)),
        (scene.render, "use_motion_blur", False),
        *(
            (owner, name, min(getattr(owner, name), _DRAFT_SAMPLES))
            for owner, name in (*samples, (getattr(scene, "cycles", None), "samples"))
            if hasattr(owner, name)
        ),
    ]


def through_camera(scene: Any, name: str) -> list[Change]:
    markers = [(marker, "camera", None) for marker in scene.timeline_markers]
    return [*markers, (scene, "camera", bpy.data.objects[name])] if name else []


def render_layer(
    scene: Any, request: Sequence[Any], pattern: str, span: Sequence[int], missing: list[int]
) -> None:
    """`request` is a `LayerRequest`. Of the `range` of `span`, only `missing` have no file yet."""
    layer = LayerRequest(*request)
    if layer.evaluated:
        record_evaluation(scene, layer.name, missing, layer.evaluated)
    if layer.kind:
        take_unchanged(scene, layer.name, layer.kind, Path(pattern).parent, missing)
    switches = "use_pass_combined", *layer.switches
    changes = exr_output(scene, multilayer=True) + frames_output(scene, pattern, range(*span))
    changes += [(each, "use", each.name == layer.name) for each in scene.view_layers]
    changes += [(scene.view_layers[layer.name], switch, True) for switch in switches]
    ranks = max(scene.view_layers[layer.name].pass_cryptomatte_depth, _OBJECTS_IN_A_PIXEL)
    changes += [(scene.view_layers[layer.name], "pass_cryptomatte_depth", ranks)] * (
        not layer.sharp
    )
    changes += _sharp_and_cheap(scene, layer.name) if layer.sharp else []
    changes += _small_and_quick(scene, layer.name, layer.shrink) if layer.shrink < 1 else []
    changes += catching_shadows(scene, layer.name, layer.casters) if layer.casters else []
    changes += through_camera(scene, layer.camera)
    changes += [(scene.render.image_settings, "color_depth", "32")] * layer.has_rest
    expose_bundled_modules()
    can_compact = importlib.util.find_spec("OpenImageIO") is not None
    changes += [(scene.render.image_settings, "exr_codec", "NONE")] * can_compact

    def written(rendered: Any) -> None:
        path = Path(rendered.render.frame_path(frame=rendered.frame_current))
        if layer.casters:
            keep_as_mask(path)
        elif can_compact:
            _compact(path, is_half)

    def is_half(channel: str) -> bool:
        """Blender would have halved the colours, were it not for the rest positions."""
        is_colour = layer.has_rest and channel.endswith((".R", ".G", ".B", ".A"))
        is_rest = _pass_of(channel) in map(str.lower, AOV_NAMES)
        return _pass_of(channel) in layer.half_passes or (is_colour and not is_rest)

    with (
        rest_pass(scene, scene.view_layers[layer.name]) if layer.has_rest else nullcontext(),
        changed_for_now(scene, changes),
        inner_render(is_3d=True, on_write=written),
    ):
        blender_render(animation=True, scene=scene.name)


def render_staged(scene: Any) -> None:
    """Render a temporary scene's compositor or sequencer, just as it is set up."""
    with inner_render(is_3d=False):
        blender_render(animation=True, scene=scene.name)


def _compact(path: Path, is_half: Callable[[str], bool]) -> None:
    """Compress a multilayer file, and halve the floats of some channels, which Blender cannot.

    On any failure the file stays as it is, which costs only space.
    """
    import OpenImageIO as oiio

    if (source := oiio.ImageInput.open(str(path))) is None:
        return
    specs: list[Any] = []
    while source.seek_subimage(len(specs), 0):
        specs.append(spec := oiio.ImageSpec(source.spec()))
        spec.channelformats = tuple(
            oiio.TypeHalf if is_half(name) else spec.channelformat(index)
            for index, name in enumerate(spec.channelnames)
        )
        spec.attribute("compression", "zip")
    partial, target = path.with_name(f".{path.name}.partial"), oiio.ImageOutput.create("openexr")
    is_whole = target.open(str(partial), tuple(specs))
    for part, spec in enumerate(specs):
        is_whole = is_whole and (part == 0 or target.open(str(partial), spec, "AppendSubimage"))
        largest = np.where([*map(is_half, spec.channelnames)], _LARGEST_HALF, np.inf).astype("f")
        for top in range(spec.y, spec.y + spec.height, _STRIP):
            rows = top, min(top + _STRIP, spec.y + spec.height), 0
            strip = source.read_scanlines(part, 0, *rows, 0, spec.nchannels, "float")
            is_whole = is_whole and strip is not None
            is_whole = is_whole and target.write_scanlines(*rows, strip.clip(-largest, largest))
    source.close()
    with suppress(OSError):
        if target.close() and is_whole:
            partial.replace(path)
        partial.unlink(missing_ok=True)


def _pass_of(channel: str) -> str:
    """As `normal` for `ViewLayer.Normal.X`."""
    return channel.lower().rpartition(".")[0].rpartition(".")[2]
