"""Rebuild docs/images and the extension's thumbnails. Needs `pip install ".[gallery]"`."""

import argparse
import importlib.util
import itertools
import os
import tempfile
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL import Image

from flowbrush.arrays import Array
from flowbrush.jobs.previews.style_sheet import stylized
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job import Job
from flowbrush.media.colour.view import View
from flowbrush.media.filters import grey
from flowbrush.media.frame import Frame, quantize
from flowbrush.media.reading.pictures import read_frame
from flowbrush.media.scaling import scaled
from flowbrush.media.writing.contact_sheet import contact_sheet
from flowbrush.motion.measuring import START
from flowbrush.styles.registry import AUTOMATIC_STYLES, STYLES
from opening_picture import SNAIL
from pipeline_steps import draw, link_frames

ROOT = Path(__file__).resolve().parent.parent
IMAGES = ROOT / "docs" / "images"
RENDER = ROOT / "build" / "gallery.exr"
# Van Gogh, public domain, from Debian's opencv-doc package.
STARRY_NIGHT = Path("/usr/share/doc/opencv-doc/examples/data/starry_night.jpg")
# Packaged in scikit-image. docs/styles.md has their credits.
PHOTOGRAPHS = "astronaut.png", "chelsea.png", "coffee.png", "rocket.jpg"
THUMBNAILS = ROOT / "addon" / "pictures"
THUMBNAIL_CROP = 0.5, 0.15, 0.62
"""Left, top and side, in heights of the frame."""
FOCUS_STYLES = "pencil", "watercolor", "oil"
ANIMATION_CROP = np.s_[90:330, 410:790]
"""Of a frame 540 high."""
EDGES_CROP = np.s_[180:680, 560:1360]
"""Of a frame 1080 high."""
SETTINGS_SHOWN: dict[str, dict[str, tuple[float, float]]] = {
    "pencil": {"darkness": (0.4, 1.8), "stroke_spacing": (4, 20), "outline": (0, 2)},
    "oil": {"stroke_width": (14, 90), "detail": (0.1, 1), "color_variation": (0, 1)},
    "marker": {"stroke_width": (8, 60), "highlights": (0, 0.7), "outline": (0, 1)},
    "watercolor": {"pigment": (0.4, 1.8), "wetness": (0, 1), "looseness": (0, 1)},
    "stained-glass": {"cell_size": (45, 260), "border_width": (2, 12), "color_variation": (0, 1)},
    "quilt": {"cell_size": (60, 300), "prints": (0, 1), "relief": (0, 1)},
    "tile": {"cell_size": (24, 130), "border_width": (1, 9), "color_variation": (0, 1)},
    "beads": {"cell_size": (14, 80), "smallest_cell": (4, 22), "ground": (0, 1)},
    "bubbles": {"cell_size": (45, 240), "smallest_cell": (7, 50), "ground": (0.2, 1)},
    "cloisonne": {"cell_size": (45, 220), "border_width": (2.5, 12), "scrolls": (0, 1)},
    "color-sketch": {"pastel": (0, 0.8), "margin": (0, 1), "outline_width": (1, 7)},
    "sand": {"thickness": (0.4, 1.8), "furrows": (0, 1), "furrow_width": (8, 50)},
    "ink": {"width": (3, 14), "detail": (0.1, 1), "pressure": (0, 1)},
    "example": {"color": (0, 1), "fidelity": (0.1, 1), "brush_size": (0.4, 2.5)},
}
"""For each style, its main settings with a low and a high value."""
SETTINGS_CROP = np.s_[110:590, 560:1200]
"""Of a frame 720 high."""


def render_example() -> None:
    import bpy

    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "examples" / "shot.blend"))
    scene: Any = bpy.context.scene
    scene.frame_set(12)
    scene.render.resolution_percentage = 200
    scene.cycles.samples, scene.cycles.use_denoising = 16, True
    layer = scene.view_layers[0]
    layer.use_pass_z = layer.use_pass_normal = layer.use_pass_object_index = True
    if hasattr(scene.render.image_settings, "media_type"):
        scene.render.image_settings.media_type = "MULTI_LAYER_IMAGE"
    scene.render.image_settings.file_format = "OPEN_EXR_MULTILAYER"
    scene.render.filepath = str(RENDER)
    bpy.ops.render.render(write_still=True)


def save_sheet(name: str, pictures: dict[str, Array], columns: int = 2, width: int = 640) -> None:
    sheet = quantize(contact_sheet(pictures, columns, width), np.dtype(np.uint8))
    Image.fromarray(sheet).save(IMAGES / f"{name}.jpg", quality=78, optimize=True)


def save_thumbnail(name: str, rgb: Array, folder: Path = THUMBNAILS) -> None:
    """For the extension's style chooser: a square, near enough for the marks to show."""
    left, top, side = (round(share * len(rgb)) for share in THUMBNAIL_CROP)
    square = cv2.resize(
        rgb[top : top + side, left : left + side], (256, 256), interpolation=cv2.INTER_AREA
    )
    pixels = quantize(square, np.dtype(np.uint8))
    Image.fromarray(pixels).save(folder / f"{name}.jpg", quality=85, optimize=True)


def in_every_style(frame: Frame, painting: str) -> dict[str, Array]:
    return {name: stylized(frame, style, painting) for name, style in AUTOMATIC_STYLES.items()}


def example_frame() -> Frame:
    if not RENDER.exists():
        render_example()
    return read_frame(RENDER, 12, View())


def save_example(styles: list[str], painting: str) -> None:
    frame = example_frame()
    defaults = in_every_style(frame, painting)
    save_sheet("styles", defaults, columns=3, width=720)
    for name, rgb in defaults.items():
        save_thumbnail(name, rgb)
    for style in map(STYLES.__getitem__, styles):
        # The default stands beside the paper's own method.
        names = sorted(style.preset_names, key=lambda name: name not in ("default", "published"))
        names = [name for name in names if name == "default" or style.presets.get(name) != {}]
        save_sheet(style.name, {name: stylized(frame, style, painting, name) for name in names})


def save_settings(styles: list[str], painting: str) -> None:
    """A row for each main setting: low, as it is by default, and high."""
    frame = example_frame()
    frame = scaled(frame, 720 / frame.shape[0])
    for style in map(STYLES.__getitem__, styles):
        declared, pictures = {each.name: each for each in style.params.settings()}, {}
        files = {name: painting for name, each in declared.items() if each.required}
        for name, (low, high) in SETTINGS_SHOWN[style.name].items():
            for value in (low, declared[name].default, high):
                params = style.resolve(None, {**files, name: value})
                (result,) = draw([(frame, START)], style.load(params), params)
                usual = " (default)" * (value == declared[name].default)
                pictures[f"{declared[name].label} {value:g}{usual}"] = result.rgb[SETTINGS_CROP]
        save_sheet(f"{style.name}-settings", pictures, columns=3, width=400)


def save_photographs(folder: Path, painting: str) -> None:
    for path in (folder / name for name in PHOTOGRAPHS):
        frame = read_frame(path, 1, View())
        frame = scaled(frame, 900 / frame.shape[0])
        square = frame.shape[0] == frame.shape[1]
        pictures = in_every_style(frame, painting)
        save_sheet(f"photo-{path.stem}", pictures, *((4, 400) if square else (3, 520)))


def save_focus() -> None:
    """Three styles without a focus, and below them with the one that `--focus auto` finds."""
    shot, pictures = str(ROOT / "examples" / "shot"), {}
    with tempfile.TemporaryDirectory() as folder:
        for focus, style in itertools.product(("none", "auto"), FOCUS_STYLES):
            path = Path(folder, f"{style}-{focus}.png")
            run_job(
                Job.of(shot, str(path), style, frames="12", scale=2, focus=focus), lambda _: None
            )
            pictures[style + ", with a focus" * (focus == "auto")] = read_frame(path, 1, View()).rgb
    save_sheet("focus", pictures, columns=len(FOCUS_STYLES))


def save_edges() -> None:
    """The snail alone, over grey, with each kind of edge."""
    shot, pictures = str(ROOT / "examples" / "shot"), {}
    options: dict[str, Any] = {"frames": "12", "scale": 3, "objects": SNAIL, "mask_as": "alpha"}
    options["preset"] = "impressionist"
    with tempfile.TemporaryDirectory() as folder:
        for edge in ("sharp", "painted"):
            path = Path(folder, f"{edge}.png")
            run_job(Job.of(shot, str(path), "oil", edge=edge, **options), lambda _: None)
            with Image.open(path) as result:
                ground = Image.new("RGBA", result.size, "#50555c")
                pixels = np.asarray(Image.alpha_composite(ground, result))
            pictures[edge] = pixels[EDGES_CROP][..., :3] / np.float32(255)
    save_sheet("edges", pictures, width=560)


def save_animation() -> None:
    """The example shot in pencil, drawn frame by frame beside coherently."""
    paths = sorted((ROOT / "examples" / "shot").glob("*.exr"))
    shot = [read_frame(path, number, View()) for number, path in enumerate(paths, 1)]
    halves = {}
    for caption, coherence in (("frame by frame", 0), ("Flowbrush", 1)):
        params = STYLES["pencil"].resolve(None, {"coherence": coherence})
        linked = link_frames(shot, "auto", params, scale=1.5)
        results = draw(linked, STYLES["pencil"].load(params), params)
        halves[caption] = [result.rgb[ANIMATION_CROP] for result in results]
    frames = []
    for pair in zip(*halves.values(), strict=True):
        sheet = contact_sheet(dict(zip(halves, pair, strict=True)), 2, max(pair[0].shape))
        # Few greys keep the file small, and dithering would add a flicker of its own.
        frames.append(Image.fromarray(np.rint(grey(sheet) * 15).astype(np.uint8) * 17))
    frames[0].save(
        IMAGES / "steady.gif", save_all=True, append_images=frames[1:], duration=80, loop=0
    )


def save_paint_over() -> None:
    """The worked example of docs/paint-over.md."""
    shot, keys = ROOT / "examples" / "shot", ROOT / "examples" / "keys"
    with tempfile.TemporaryDirectory() as folder:
        results, guesses = Path(folder, "painted"), Path(folder, "guesses")
        named: dict[str, Any] = {"keys": str(keys), "guesses": str(guesses)}
        run_job(Job.of(str(shot), str(results), "paint-over", scale=2, **named), lambda event: None)
        paths = {
            "the render, frame 1": shot / "shot_0001.exr",
            "the key, frame 1": keys / "shot_0001.jpg",
            "the result, frame 24": results / "shot_0024.png",
            "the guesses, frame 24": guesses / "shot_0024.png",
        }
        frames = {caption: read_frame(path, 1, View()) for caption, path in paths.items()}
    pictures = {name: scaled(frame, 720 / frame.shape[0]).rgb for name, frame in frames.items()}
    save_sheet("paint-over", pictures, width=720)
    save_thumbnail("paint-over", pictures["the key, frame 1"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    without_painting = "animation", "paint-over", "focus", "edges"
    parser.add_argument("--only", choices=("example", "settings", "photographs", *without_painting))
    parser.add_argument(
        "--styles",
        nargs="*",
        choices=AUTOMATIC_STYLES,
        default=list(AUTOMATIC_STYLES),
        help="whose presets and settings are drawn",
    )
    parser.add_argument("--painting", default=str(STARRY_NIGHT), help="for `example`")
    options = parser.parse_args()
    if options.only in (None, "paint-over"):
        save_paint_over()
    if options.only in (None, "focus"):
        save_focus()
    if options.only in (None, "edges"):
        save_edges()
    if options.only not in without_painting and not Path(options.painting).is_file():
        parser.error(f"{options.painting} is missing; install opencv-doc, or give --painting.")
    if options.only in (None, "photographs"):
        package = importlib.util.find_spec("skimage")
        if package is None or package.origin is None:
            parser.error('scikit-image is missing; run pip install ".[gallery]".')
        save_photographs(Path(package.origin).with_name("data"), options.painting)
    if options.only in (None, "animation"):
        save_animation()
    if options.only in (None, "settings"):
        save_settings(options.styles, options.painting)
    if options.only in (None, "example"):
        save_example(options.styles, options.painting)


if __name__ == "__main__":
    main()
    # The bpy module can hang while Python shuts down.
    os._exit(0)
