"""Painted edges for oil and marker: a loaded stroke overshoots, and a thin one falls short."""

import numpy as np

from flowbrush.marks.finishing.painted_edges import Redraw, overshooting
from flowbrush.media.filters import blur
from flowbrush.styles.strokes.painted.layers import Plan
from flowbrush.styles.strokes.painted.rendering.medium import Medium
from flowbrush.styles.strokes.painted.rendering.rasterizing import render_strokes
from flowbrush.styles.style import Marks

_OVERSHOOT = 0.3
"""In radii of the broadest brush, for paint that is thicker than usual by one deviation."""


def by_strokes(marks: Marks, plan: Plan, medium: Medium) -> Redraw:
    """The paint's thickness holds each stroke's outline, its load and its bristles."""
    _, thickness = render_strokes(marks, plan, medium._replace(hiding=1.0), ground=plan.guide)
    # With a focus, the first brush is twice as wide as the one that is set.
    broadest = min(plan.guidance.emphasis is not None, len(plan.layers) - 1)
    radius, unit = plan.layers[broadest].brush.radius, plan.guidance.unit
    thicker = thickness - blur(thickness, 2 * radius)
    usual = np.sqrt(blur(thicker * thicker, 2 * radius)) + np.float32(0.02)
    return overshooting(thicker / usual * np.float32(_OVERSHOOT * radius / unit), unit)
