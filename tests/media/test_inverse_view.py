import numpy as np
import pytest

from flowbrush.media.colour.inverse_view import from_display
from flowbrush.media.colour.transforms import to_display
from flowbrush.media.colour.view import View


@pytest.mark.parametrize(
    "view",
    [View(exposure=1.5, gamma=1.3), View("ocio://cg-config-v1.0.0_aces-v1.3_ocio-v2.1")],
    ids=["plain", "ACES"],
)
def test_the_view_shows_again_what_it_showed_before(view):
    light = np.random.default_rng(0).uniform(0.3, 1, (50, 50, 3)).astype(np.float32)
    shown = to_display(light * np.geomspace(0.005, 3, 50, dtype=np.float32)[:, None, None], view)
    linear, missed = from_display(shown, view)
    error = np.abs(to_display(linear, view) - shown).max(axis=2) * 255
    assert error.max() < 1.5 and np.allclose(error, missed, atol=0.01)
