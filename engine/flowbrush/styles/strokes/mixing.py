"""Equation 5: top x (under x (1 - a) + a), where `a` is how much the top layer hides."""

from flowbrush.kernels import f32, kernel


@kernel
def mixing_terms(top: float, hiding: float) -> tuple[float, float]:
    """The mix is `under * first + second`. Paint that hides everything is oil."""
    return top * (f32(1) - hiding), top * hiding
