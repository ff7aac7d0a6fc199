"""Render one view layer of a scene with its passes, and put the scene's settings back.

A copy of the scene will not do: its rigid bodies and the drivers that read it stand still. Scripts
and the command call `render_layer`. For the window, a second Blender runs this file on a snapshot,
so it imports nothing of the extension.
"""

import importlib.util
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import bpy
import numpy as np

FAILED = "flowbrush render failed: "
_BRACES = str.maketrans({"{": "{{", "}": "}}"})

_DRAFT_SAMPLES, _STRIP = 8, 256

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


def render_layer(scene: Any, layer: LayerRequest, pattern: str, frames: range) -> None:
    switches = "use_pass_combined", *layer.switches
    changes = exr_output(scene, multilayer=True) + frames_output(scene, pattern, frames)
    changes += [(each, "use", each.name == layer.name) for each in scene.view_layers]
    changes += [(scene.view_layers[layer.name], switch, True) for switch in switches]
    changes += _sharp_and_cheap(scene, layer.name) if layer.sharp else []
    changes += _small_and_quick(scene, layer.name, layer.shrink) if layer.shrink < 1 else []
    with _compacting(scene, layer.half_passes) as more, changed_for_now(scene, changes + more):
        bpy.ops.render.render(animation=True, scene=scene.name)


@contextmanager
def _compacting(scene: Any, half_passes: list[str]) -> Iterator[list[Change]]:
    """Compact each frame once Blender has written it. Gives the changes that this needs."""
    getattr(bpy.utils, "expose_bundled_modules", lambda: None)()
    if importlib.util.find_spec("OpenImageIO") is None:
        yield []
        return

    def written(rendered: Any, *_: Any) -> None:
        _compact(Path(rendered.render.frame_path(frame=rendered.frame_current)), half_passes)

    bpy.app.handlers.render_write.append(written)
    try:
        yield [(scene.render.image_settings, "exr_codec", "NONE")]
    finally:
        bpy.app.handlers.render_write.remove(written)


def _compact(path: Path, half_passes: list[str]) -> None:
    """Compress a multilayer file, and halve the floats of these passes, which Blender cannot.

    On any failure the file stays as it is, which costs only space.
    """
    import OpenImageIO as oiio

    if (source := oiio.ImageInput.open(str(path))) is None:
        return
    specs: list[Any] = []
    while source.seek_subimage(len(specs), 0):
        specs.append(spec := oiio.ImageSpec(source.spec()))
        spec.channelformats = tuple(
            oiio.TypeHalf if _pass_of(name) in half_passes else spec.channelformat(index)
            for index, name in enumerate(spec.channelnames)
        )
        spec.attribute("compression", "zip")
    partial, target = path.with_name(f".{path.name}.partial"), oiio.ImageOutput.create("openexr")
    is_whole = target.open(str(partial), tuple(specs))
    for part, spec in enumerate(specs):
        is_whole = is_whole and (part == 0 or target.open(str(partial), spec, "AppendSubimage"))
        for top in range(spec.y, spec.y + spec.height, _STRIP):
            rows = top, min(top + _STRIP, spec.y + spec.height), 0
            strip = source.read_scanlines(part, 0, *rows, 0, spec.nchannels, "float")
            is_whole = is_whole and strip is not None and target.write_scanlines(*rows, strip)
    source.close()
    with suppress(OSError):
        if target.close() and is_whole:
            partial.replace(path)
        partial.unlink(missing_ok=True)


def _pass_of(channel: str) -> str:
    """As `normal` for `ViewLayer.Normal.X`."""
    return channel.lower().rpartition(".")[0].rpartition(".")[2]


def _as_second_blender(request: dict[str, Any]) -> None:
    if bpy.data.filepath != request["blend"]:  # The bpy module takes no file as an argument.
        bpy.ops.wm.open_mainfile(filepath=request["blend"], use_scripts=request["trusted"])
    for name, path in request["painted"].items():
        pixels: Any = bpy.data.images[name].pixels
        pixels.foreach_set(np.load(path, allow_pickle=False))
    cycles: Any = bpy.context.preferences.addons.get("cycles")
    if cycles and request["devices"]:
        cycles.preferences.compute_device_type, used = request["devices"]
        cycles.preferences.refresh_devices()
        for device in cycles.preferences.devices:
            device.use = device.id in used
    scene = bpy.data.scenes[request["scene"]]
    scene.frame_set(scene.frame_current)
    if bpy.app.autoexec_fail and not request["scripts_blocked"]:
        raise RuntimeError("its Python drivers need Auto Run Python Scripts in the preferences")
    if request["layer"] is None:
        bpy.ops.render.render(animation=True, scene=scene.name)
    else:
        frames = range(*request["frames"])
        render_layer(scene, LayerRequest(*request["layer"]), request["pattern"], frames)


if __name__ == "__main__":
    try:
        _as_second_blender(json.loads(Path(sys.argv[-1]).read_bytes()))
    except Exception as error:
        print(f"\n{FAILED}{error}", flush=True)
        os._exit(1)
    os._exit(0)  # The bpy module can hang while Python shuts down.
