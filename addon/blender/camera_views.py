"""Where in the world the pixels of a picture lie, as the scene's camera sees them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowbrush.host import FlowbrushError

Numbers = NDArray[np.float64]


@dataclass(frozen=True)
class CameraView:
    """One frame's camera. It holds no Blender data, for undo."""

    to_world: Numbers
    projection: Numbers
    """Both are (4, 4)."""
    size: tuple[int, int]
    """The width and height of the whole render."""
    region: tuple[int, int, int, int]
    """Left, bottom, width and height of the part that a render is cropped to, or of the whole."""
    clipping: tuple[float, float]

    def placed(self, points: Numbers, shape: tuple[int, int]) -> tuple[Numbers, Numbers]:
        """The (n, 3) positions and (n,) radii in the world, for (n, 4) of x, y, width and depth.

        The first three are in pixels from the top left of a picture whose height and width are
        `shape`. It is centred on the region and fills its width. Every render engine measures the
        depth from the camera's plane, along its axis.
        """
        x, y, widths, depths = points.T
        left, bottom, width, height = self.region
        scale = width / shape[1]
        pixels = np.stack([left + x * scale, bottom + height / 2 + (shape[0] / 2 - y) * scale])
        matrix, ones = self.projection, np.ones(len(points))
        divisors = matrix[3, 3] - matrix[3, 2] * depths
        clipped = (2 * pixels / np.reshape(self.size, (2, 1)) - 1) * divisors
        across = (clipped + matrix[:2, 2:3] * depths - matrix[:2, 3:]) / matrix.diagonal()[:2, None]
        positions = (self.to_world @ np.vstack([across, -depths, ones]))[:3].T
        return positions, widths * scale * divisors / (matrix[1, 1] * self.size[1])

    def seen(self, line: Numbers) -> list[Numbers]:
        """The pieces of an (n, 3) line in the world that lie before the camera, as `in_region`."""
        points = np.c_[line, np.ones(len(line))] @ np.linalg.inv(self.to_world).T
        ahead = -points[:, 2] - self.clipping[0]
        ends = np.flatnonzero((ahead[1:] > 0) != (ahead[:-1] > 0))
        shares = (ahead[ends] / (ahead[ends] - ahead[ends + 1]))[:, None]
        crossings = points[ends] + shares * (points[ends + 1] - points[ends])
        pieces = []
        for index, piece in enumerate(np.split(points, ends + 1)):
            if (ahead[0] > 0) != index % 2:
                whole = np.vstack([crossings[:index][-1:], piece, crossings[index:][:1]])
                clipped = whole @ self.projection.T
                pieces.append(self.in_region((clipped[:, :2] / clipped[:, 3:] + 1) / 2))
        return pieces

    def in_region(self, shares: Numbers) -> Numbers:
        """(n, 2) shares of the whole render as shares of the region, from the bottom left."""
        return (shares * self.size - self.region[:2]) / self.region[2:]


def camera_views(scene: Any, numbers: list[int]) -> dict[int, CameraView]:
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        return {number: _view_at(scene, number) for number in numbers}
    finally:
        scene.frame_set(frame, subframe=subframe)


def _view_at(scene: Any, number: int) -> CameraView:
    scene.frame_set(number)
    return present_view(scene, "Grease Pencil")


def present_view(scene: Any, subject: str) -> CameraView:
    """`subject` names what is to be seen, for an error."""
    if scene.camera is None or scene.camera.type != "CAMERA":
        raise FlowbrushError(f"The scene '{scene.name}' has no camera; add one.")
    depsgraph, render = scene.view_layers[0].depsgraph, scene.render
    camera = scene.camera.evaluated_get(depsgraph)
    if camera.data.type not in ("PERSP", "ORTHO"):
        raise FlowbrushError(
            f"{subject} cannot be seen through the lens of '{camera.name}'; "
            "make that perspective or orthographic."
        )
    width, height = (
        side * render.resolution_percentage // 100
        for side in (render.resolution_x, render.resolution_y)
    )
    left, bottom, right, top = 0, 0, width, height
    if render.use_border and render.use_crop_to_border:
        left, right = int(render.border_min_x * width), int(render.border_max_x * width)
        bottom, top = int(render.border_min_y * height), int(render.border_max_y * height)
    projection = camera.calc_matrix_camera(
        depsgraph, x=width, y=height, scale_x=render.pixel_aspect_x, scale_y=render.pixel_aspect_y
    )
    return CameraView(
        np.array(camera.matrix_world.normalized()),  # A render ignores the camera's scale.
        np.array(projection),
        (width, height),
        (left, bottom, right - left, top - bottom),
        (camera.data.clip_start, camera.data.clip_end),
    )
