"""A floor, a sky and a card under a perspective camera, with exact passes."""

import cv2
import numpy as np

from flowbrush.media.frame import FAR, Frame

SHAPE = 108, 192
_FOCAL = 160
FLOOR, CARD = 1, 2


def _rotation(pitch, yaw, roll):
    turns = [
        cv2.Rodrigues(np.array(axis, float))[0]
        for axis in ((0, 0, yaw), (pitch, 0, 0), (0, 0, roll))
    ]
    return turns[0] @ turns[1] @ turns[2]


class Camera:
    """At pitch 0 it looks straight down. Angles are in radians."""

    def __init__(self, x=0.0, height=4.0, pitch=0.0, yaw=0.0, roll=0.0):
        self.place, self.rotation = np.array([x, 0, height]), _rotation(pitch, yaw, roll)

    def rays(self):
        y, x = np.indices(SHAPE)
        own = np.dstack([x - SHAPE[1] / 2, SHAPE[0] / 2 - y, np.full(SHAPE, -_FOCAL)]) / _FOCAL
        return own @ self.rotation.T

    def pixels_of(self, points):
        own = (points - self.place) @ self.rotation
        x, y = (own[..., axis] / -own[..., 2] * _FOCAL for axis in (0, 1))
        return np.stack([x + SHAPE[1] / 2, SHAPE[0] / 2 - y], axis=-1)

    def floor_under(self, x, y):
        own = np.column_stack([x - SHAPE[1] / 2, SHAPE[0] / 2 - y, np.full(len(x), -_FOCAL)])
        rays = own @ self.rotation.T
        return self.place - rays * (self.place[2] / rays[:, 2:])


def seen_by(camera, number=1, card_at=None, before=None, after=None):
    """`card_at` is the card's left column. `before` and `after` are the neighbours' cameras."""
    rays = camera.rays()
    is_floor = rays[..., 2] < -0.05
    depth = np.where(is_floor, camera.place[2] / -np.minimum(rays[..., 2], -0.05), FAR)
    points = camera.place + rays * np.where(is_floor, depth, 1e6)[..., None]
    rest = np.where(is_floor[..., None], points, rays / np.linalg.norm(rays, axis=2, keepdims=True))
    here = camera.pixels_of(points)
    steps = (before or camera).pixels_of(points) - here, here - (after or camera).pixels_of(points)
    vector, owners = np.dstack(steps) * (1, -1, 1, -1), is_floor * FLOOR
    if card_at is not None:
        card = np.s_[20:90, card_at : card_at + 40]
        rest[card] = np.dstack([*np.indices((70, 40)), np.ones((70, 40))]) / 40
        depth[card], owners[card], vector[card] = 1, CARD, 0
    waves = np.sin(rest @ [[3, 1, -2], [1, 4, 2], [2, 2, 2]]) * np.cos(rest[..., :1] * 1.3)
    planes = {"rest_position": rest, "depth": depth, "vector": vector}
    frame = Frame(number, (0.45 + 0.3 * waves).astype(np.float32))
    planes = {name: plane.astype(np.float32) for name, plane in planes.items()}
    return frame.having(**planes, object_id=owners.astype(np.int32))


def shot_of(camera_at, numbers):
    return [
        seen_by(camera_at(n), n, before=camera_at(n - 1), after=camera_at(n + 1)) for n in numbers
    ]
