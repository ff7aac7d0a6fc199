import hashlib

import pytest

from flowbrush.motion import measuring

_MOST_PAIRS = 120
_flows = {}


@pytest.fixture(autouse=True)
def shared_flow(monkeypatch):
    """Every style is tried on the same shots, so their optical flow is estimated only once."""
    estimate = measuring.estimate_flows

    def remembered(previous, current, quality):
        content = hashlib.sha1(previous.tobytes() + current.tobytes()).digest()
        key = content, previous.shape, quality
        _flows[key] = _flows.pop(key, None) or estimate(previous, current, quality)
        if len(_flows) > _MOST_PAIRS:
            del _flows[next(iter(_flows))]
        return tuple(flow.copy() for flow in _flows[key])

    monkeypatch.setattr(measuring, "estimate_flows", remembered)
