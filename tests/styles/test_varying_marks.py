"""The size mask and the coherence mask, for every style."""

import cv2
import numpy as np
import pytest

from flowbrush.media.frame import Frame
from flowbrush.styles.registry import AUTOMATIC_STYLES, STYLES
from pipeline_steps import draw, link_frames
from support.pictures import flat, scene
from support.styles import needed_by

SHAPE = 540, 600
LEFT, RIGHT = np.s_[:, :150], np.s_[:, 450:]
WHITE_THEN_BLACK = np.broadcast_to(np.arange(600) < 300, SHAPE).astype(np.float32)

# Without the textures whose size is not that of the marks.
_PLAIN = {
    "pencil": {"stroke_spacing": 20, "paper_grain": 0.2, "blending": 0},
    "quilt": {"prints": 0},
    "cloisonne": {"texture": 0},
    "color-sketch": {"looseness": 0.1},
}

pytestmark = pytest.mark.parametrize("style", AUTOMATIC_STYLES)


def drawn(style, picture, count, **masks):
    params = STYLES[style].resolve(None, _PLAIN.get(style, needed_by(style)))
    linked = link_frames([Frame(n, picture).having(**masks) for n in range(count)], "auto", params)
    return [result.rgb for result in draw(linked, STYLES[style].load(params), params)]


@pytest.mark.slow
def test_marks_boil_only_where_the_coherence_mask_is_dark(style):
    first, second = drawn(style, scene(SHAPE), 2, coherence_mask=WHITE_THEN_BLACK)
    change = np.abs(second - first)
    assert change[LEFT].mean() < 0.001 and change[RIGHT].mean() > 0.004


@pytest.mark.slow
def test_marks_are_smaller_where_the_size_mask_is_dark_and_stay_put(style):
    picture = scene(SHAPE) if style == "ink" else flat((0.6, 0.4, 0.3), SHAPE)
    (plain,), sized = drawn(style, picture, 1), drawn(style, picture, 2, size_mask=WHITE_THEN_BLACK)
    assert np.array_equal(*sized)

    def fineness(part):
        grey = cv2.GaussianBlur(part.mean(axis=2), (0, 0), 0.7)
        return np.abs(np.diff(grey, axis=0)).mean() / grey.std()

    assert fineness(sized[0][LEFT]) == pytest.approx(fineness(plain[LEFT]), rel=0.15)
    if style == "ink":  # It draws only edges, whose lines get thinner.
        assert (1 - sized[0][RIGHT][..., 0]).mean() < 0.7 * (1 - plain[RIGHT][..., 0]).mean()
    elif (
        style == "example"
    ):  # Its patches get smaller, but the brushwork in them is the painting's.
        assert np.abs(sized[0][RIGHT] - plain[RIGHT]).mean() > 0.005
    elif style == "cloisonne":  # Its wire keeps its width, and makes more scrolls.
        small, large = (
            cv2.connectedComponents(np.uint8(each[RIGHT][..., 1] > 0.5))[0]
            for each in (sized[0], plain)
        )
        assert small > 2 * large
    else:
        assert fineness(sized[0][RIGHT]) > 1.1 * fineness(plain[RIGHT])
