"""Rebuild docs/images from the example scene. Needs bpy, to render one frame of it large."""

import argparse
import os
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from flowbrush.arrays import Array
from flowbrush.jobs.sheets import stylized
from flowbrush.media.frame import quantize
from flowbrush.media.pictures import read_frame
from flowbrush.media.sheets import contact_sheet
from flowbrush.media.view import View
from flowbrush.styles.registry import STYLES

ROOT = Path(__file__).resolve().parent.parent
IMAGES = ROOT / "docs" / "images"
RENDER = ROOT / "build" / "gallery.exr"
# Van Gogh, public domain, from Debian's opencv-doc package.
STARRY_NIGHT = Path("/usr/share/doc/opencv-doc/examples/data/starry_night.jpg")
PANEL_WIDTH = 720
THUMBNAILS = ROOT / "addon" / "pictures"
THUMBNAIL_CROP = 0.5, 0.15, 0.62
"""Left, top and side, in heights of the frame."""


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


def save_sheet(name: str, pictures: dict[str, Array], columns: int = 2) -> None:
    sheet = quantize(contact_sheet(pictures, columns, PANEL_WIDTH), np.dtype(np.uint8))
    encoded = cv2.imencode(".jpg", sheet[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 80])[1]
    IMAGES.mkdir(exist_ok=True)
    (IMAGES / f"{name}.jpg").write_bytes(encoded)


def save_thumbnail(name: str, rgb: Array) -> None:
    """For the extension's style chooser: a square, near enough for the marks to show."""
    left, top, side = (round(share * len(rgb)) for share in THUMBNAIL_CROP)
    square = cv2.resize(
        rgb[top : top + side, left : left + side], (256, 256), interpolation=cv2.INTER_AREA
    )
    pixels = quantize(square, np.dtype(np.uint8))[..., ::-1]
    THUMBNAILS.mkdir(exist_ok=True)
    (THUMBNAILS / f"{name}.jpg").write_bytes(
        cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, 85])[1]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--styles", nargs="*", choices=STYLES, default=list(STYLES))
    parser.add_argument("--painting", default=str(STARRY_NIGHT), help="for `example`")
    options = parser.parse_args()
    if not RENDER.exists():
        render_example()
    frame = read_frame(RENDER, 12, View())
    defaults = {name: stylized(frame, style, options.painting) for name, style in STYLES.items()}
    save_sheet("before-after", {"render": frame.rgb, "pencil": defaults["pencil"]})
    save_sheet("styles", defaults, columns=3)
    for name, rgb in defaults.items():
        save_thumbnail(name, rgb)
    for style in map(STYLES.__getitem__, options.styles):
        # The default stands beside the paper's own method.
        names = dict.fromkeys(["default", "published", *style.preset_names])
        save_sheet(
            style.name, {name: stylized(frame, style, options.painting, name) for name in names}
        )


if __name__ == "__main__":
    main()
    # The bpy module can hang while Python shuts down.
    os._exit(0)
