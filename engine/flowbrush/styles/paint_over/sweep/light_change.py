"""Measure how much brighter or darker each surface is than it was in the key."""

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.media.filters import blur, push_pull_fill
from flowbrush.styles.paint_over.guide_channels import Guides, at_patches
from flowbrush.styles.paint_over.patch_maps import Patches

_BLACK = 0.03
"""Added to both lumas of a ratio, so that noise in the dark is not taken for light."""
_LOCAL_SIGMA = 4.0
"""In patches."""
_LOCAL_RATE = 0.35
"""The share of a local change of light that is taken in with each frame."""


def measure_light(patches: Patches, guides: Guides, key_guides: Guides, confidence: Floats) -> None:
    """Update the patches' `light` from those that are native and have `confidence`, in place.

    A change of the whole picture is followed at once. A local one is followed slowly and smoothly,
    since it may be a mismatch that is about to be mended.
    """
    weight = confidence * patches.native
    if (weight > 0.5).sum() < 4:
        return
    here, there = (
        cv2.blur(cv2.extractChannel(each.colours, 0), (5, 5)) for each in (guides, key_guides)
    )
    places = patches.maps[..., :2].copy()
    there = cv2.remap(there, places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    ratio = np.log((at_patches(here) + np.float32(_BLACK)) / (there + np.float32(_BLACK)))
    light = patches.light
    light += np.median((ratio - light)[weight > 0.5])
    local = blur(push_pull_fill(cv2.medianBlur(ratio, 5), weight), _LOCAL_SIGMA)
    light += np.float32(_LOCAL_RATE) * (local - light)
