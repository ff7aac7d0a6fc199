"""Estimating the flow is most of the work on a small shot, and many tests draw the same shots."""

import hashlib
import threading

from flowbrush.motion.estimation.optical_flow import estimate_flows

_MOST_BYTES = 400e6
_flows, _lock = {}, threading.Lock()


def remembered_flows(previous, current, quality):
    """`estimate_flows`, worked out only once for each recent pair of pictures."""
    content = hashlib.sha1(previous.tobytes() + current.tobytes()).digest()
    key = content, previous.shape, quality
    flows = _flows.get(key) or estimate_flows(previous, current, quality)
    with _lock:
        _flows.pop(key, None)
        _flows[key] = flows
        while sum(2 * each[0].nbytes for each in _flows.values()) > _MOST_BYTES:
            del _flows[next(iter(_flows))]
    return tuple(flow.copy() for flow in flows)
