"""Build shot.blend and render it to shot/shot_####.exr.

Run `python examples/build_shot.py` with the bpy 4.5 wheel and OpenImageIO installed.
"""

import tempfile
from pathlib import Path

import bpy
import numpy as np
import OpenImageIO as oiio
from numpy.typing import NDArray

from scene import FRAMES, build_scene

EXAMPLES = Path(__file__).resolve().parent
BLEND_SIZE = (960, 540)
# The largest frames that keep this folder under 4.8 MB.
FRAME_SIZE = (640, 360)
PASSES = {"Combined": "RGBA", "Depth": "Z", "Normal": "XYZ", "Vector": "XYZW", "IndexOB": "X"}
CHANNELS = [f"ViewLayer.{name}.{part}" for name, parts in PASSES.items() for part in parts]
COMPRESSION = "dwab:900"
STEPS_PER_UNIT = {"Normal": 32, "Vector": 16}
DEPTH_MANTISSA_BITS = 9
SKY_DEPTH = 1e10

Plane = NDArray[np.float32]


def use_quick_settings(scene: bpy.types.Scene) -> None:
    """Set up a render that takes seconds on any Blender, with or without a denoiser."""
    render, cycles = scene.render, scene.cycles
    render.engine = "CYCLES"  # type: ignore[assignment]
    render.resolution_x, render.resolution_y = BLEND_SIZE
    render.filepath = "//render/"
    render.use_persistent_data = True
    render.dither_intensity = 0
    scene.view_settings.view_transform = "Standard"
    cycles.samples = cycles.preview_samples = 6
    cycles.use_denoising = cycles.use_adaptive_sampling = cycles.use_light_tree = False
    cycles.max_bounces = 0
    cycles.caustics_reflective = cycles.caustics_refractive = False


def use_pass_settings(scene: bpy.types.Scene) -> None:
    scene.render.resolution_x, scene.render.resolution_y = FRAME_SIZE
    scene.render.image_settings.file_format = "OPEN_EXR_MULTILAYER"
    scene.render.image_settings.color_depth = "32"
    layer = scene.view_layers[0]
    layer.use_pass_z = layer.use_pass_normal = True
    layer.use_pass_vector = layer.use_pass_object_index = True


def render_channels(scene: bpy.types.Scene, samples: int, filter_width: float) -> dict[str, Plane]:
    scene.cycles.samples, scene.cycles.filter_width = samples, filter_width
    scene.cycles.use_denoising = samples > 1
    with tempfile.TemporaryDirectory() as scratch:
        scene.render.filepath = str(Path(scratch, "frame.exr"))
        bpy.ops.render.render(write_still=True)
        rendered = oiio.ImageBuf(scene.render.filepath)
        pixels = rendered.get_pixels(oiio.FLOAT)
        return {name: pixels[..., rendered.spec().channelindex(name)] for name in CHANNELS}


def render_frame(scene: bpy.types.Scene) -> dict[str, Plane]:
    """Render smooth colour, and passes from one sample: unblended edges compress far better."""
    smooth = render_channels(scene, samples=24, filter_width=1.5)
    sharp = render_channels(scene, samples=1, filter_width=0.01)
    return {name: (smooth if ".Combined." in name else sharp)[name] for name in CHANNELS}


def round_channel(name: str, values: Plane) -> Plane:
    """Drop the precision that costs the most bytes."""
    pass_name = name.split(".")[1]
    if pass_name == "Depth":
        mantissa, exponent = np.frexp(values)
        steps = 2 ** (DEPTH_MANTISSA_BITS + 1)
        rounded = np.ldexp(np.round(mantissa * steps) / steps, exponent)
        return np.where(values < SKY_DEPTH, rounded, values)
    if pass_name in STEPS_PER_UNIT:
        steps = STEPS_PER_UNIT[pass_name]
        # Adding zero turns -0.0 into 0.0, which keeps runs of equal bytes unbroken.
        return np.round(values * steps) / np.float32(steps) + np.float32(0)
    return values


def disguise(name: str) -> str:
    """Hide a channel from DWA, which takes any name ending in .Y for luminance and blurs it.

    The alias keeps the name's length and sort order, so it can be swapped back in the header.
    DWA records in each block how it coded the channels, so readers need not know.
    """
    return name.replace("Normal.", "Normal_").replace("Vector.", "Vector_")


def write_frame(channels: dict[str, Plane], target: Path) -> None:
    """Write Blender's multilayer layout, far smaller and without its metadata."""
    spec = oiio.ImageSpec(*FRAME_SIZE, len(channels), oiio.HALF)
    spec.channelnames = [disguise(name) for name in channels]
    # The sky's depth would overflow a half.
    spec.channelformats = [oiio.TypeFloat if ".Depth." in n else oiio.TypeHalf for n in channels]
    spec.attribute("compression", COMPRESSION)
    spec.attribute("BlenderMultiChannel", "Blender V2.55.1 and newer")
    pixels = np.dstack([round_channel(name, values) for name, values in channels.items()])
    output = oiio.ImageOutput.create(str(target))
    if not (output.open(str(target), spec) and output.write_image(pixels) and output.close()):
        raise OSError(f"Cannot write {target.name}: {output.geterror()}")
    contents = target.read_bytes()
    for name in channels:
        contents = contents.replace(disguise(name).encode(), name.encode(), 1)
    target.write_bytes(contents)


def save_blend(target: Path) -> None:
    for screen in bpy.data.screens:
        for space in (space for area in screen.areas for space in area.spaces):
            # File browsers would otherwise record the home folder of whoever ran this.
            if isinstance(space, bpy.types.SpaceFileBrowser) and space.params:
                space.params.directory = b"//"
            elif isinstance(space, bpy.types.SpaceView3D):
                space.region_3d.view_perspective = "CAMERA"
    bpy.context.preferences.filepaths.save_version = 0
    bpy.context.preferences.filepaths.file_preview_type = "NONE"
    bpy.ops.wm.save_as_mainfile(filepath=str(target), compress=True, copy=True)


def main() -> None:
    scene = build_scene()
    use_quick_settings(scene)
    save_blend(EXAMPLES / "shot.blend")

    use_pass_settings(scene)
    (EXAMPLES / "shot").mkdir(exist_ok=True)
    for frame in FRAMES:
        scene.frame_set(frame)
        write_frame(render_frame(scene), EXAMPLES / "shot" / f"shot_{frame:04}.exr")


if __name__ == "__main__":
    main()
