import cv2
import numpy as np
import pytest

from flowbrush import stylize
from support.pictures import flat, scene

SHAPE = (540, 400)


@pytest.mark.parametrize(
    "style", ["stained-glass", "quilt", "tile", "beads", "bubbles", "cloisonne"]
)
@pytest.mark.slow
def test_one_light_can_be_turned(style):
    left, right, near = (stylize(flat(0.5, SHAPE), style, light_angle=a) for a in (180, 0, 175))
    assert np.abs(left - right).mean() > 2 * np.abs(left - near).mean() > 0.0005


def test_lead_has_an_even_width_and_soft_edges():
    plain = {"texture": 0, "glow": 0, "relief": 0, "color_variation": 0, "border_color": "0,0,0"}
    glass = stylize(flat(1.0, SHAPE), "stained-glass", border_width=12, **plain)[..., 1]
    depth = cv2.distanceTransform(np.uint8(glass < 0.49), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    middle = depth[(depth > 0) & (depth == cv2.dilate(depth, np.ones((3, 3))))]
    assert np.percentile(middle, [5, 80]) == pytest.approx([3.2, 3.2], abs=0.6)
    assert np.mean((glass > 0.1) & (glass < 0.9)) > 0.03


def test_flat_cells_and_discs_hold_plain_colours():
    for style in ("stained-glass", "beads"):
        picture = stylize(scene(SHAPE), style, flat=True, inner_detail=0)
        assert np.mean((np.abs(np.diff(picture, axis=1)) < 1e-6).all(axis=2)) > 0.3


def test_a_bead_shows_the_picture_upside_down():
    ramp = flat(0, SHAPE) + np.linspace(0.1, 0.9, 540, dtype=np.float32)[:, None, None]
    plain = {"inner_detail": 1, "relief": 0, "gloss": 0, "color_variation": 0, "cell_size": 80}
    assert np.median(np.diff(stylize(ramp, "beads", **plain), axis=0)) < -0.001


def test_inflated_bubbles_leave_no_ground():
    loose, foam = (
        np.mean(stylize(flat(0.9, SHAPE), "bubbles", preset="published", inflate=inflate) < 0.1)
        for inflate in (0, 1)
    )
    assert loose > 0.1 and foam < 0.01


def test_the_sketchs_white_margin_varies_along_a_border():
    picture = flat((0.2, 0.3, 0.8), SHAPE)
    picture[:, 200:] = (0.8, 0.2, 0.2)
    loose, published = (
        (stylize(picture, "color-sketch", preset=preset, outline=0).min(axis=2) > 0.9).sum(axis=1)
        for preset in ("default", "published")
    )
    assert loose.max() > 4 and loose.std() > 0.3 * loose.mean() and published.std() < 0.6


def test_prints_pattern_a_quilts_plain_patches_and_keep_their_colour():
    plain, printed = (stylize(flat((0.6, 0.3, 0.3), SHAPE), "quilt", prints=p) for p in (0, 1))
    assert np.abs(printed - plain).mean() > 0.03
    assert printed.mean(axis=(0, 1)) == pytest.approx(plain.mean(axis=(0, 1)), abs=0.015)


def test_scrolls_fill_a_cloisonnes_empty_ground_with_wire():
    def wire(scrolls):
        picture = stylize(flat((0.1, 0.2, 0.6), SHAPE), "cloisonne", scrolls=scrolls)
        return np.mean(picture[..., 0] > picture[..., 2])

    assert wire(0) + 0.02 < wire(1) < 0.3


def test_a_bubbles_film_has_colours_of_its_own():
    filmed, published = (
        np.ptp(stylize(flat(0.5, SHAPE), "bubbles", preset=preset, color_variation=0), axis=2)
        for preset in ("default", "published")
    )
    assert filmed.mean() > 0.02 and published.max() < 0.01
