import numpy as np
import pytest

from flowbrush import UsageError
from flowbrush.media.frame import Frame
from flowbrush.media.scaling import scaled, scaled_shape
from support.pictures import flat


def disc(size):
    y, x = np.indices((size, size)) + 0.5
    return np.hypot(x - size / 2, y - size / 2) < 0.36 * size


def test_objects_grow_without_their_steps_and_keep_their_depth():
    ids = disc(40).astype(np.int32)
    frame = Frame(1, flat(0.5, (40, 40))).having(depth=np.float32(9 - 4 * ids), object_id=ids)
    large = scaled(frame, 4)
    blocks = ids.repeat(4, axis=0).repeat(4, axis=1)
    assert (large["object_id"] != disc(160)).sum() < 0.75 * (blocks != disc(160)).sum()
    assert np.array_equal(large["depth"], 9 - 4 * large["object_id"])


def test_colour_under_alpha_does_not_bleed():
    alpha = disc(40).astype(np.float32)
    large = scaled(Frame(1, flat(0.8, (40, 40)) * alpha[..., None], alpha), 2.5)
    assert large.rgb[(large.alpha > 0.05) & (large.alpha < 1)] == pytest.approx(0.8, abs=1e-3)


def test_a_result_that_is_too_large_is_refused():
    with pytest.raises(UsageError, match="30720x17280"):
        scaled_shape((2160, 3840), 8)
