"""Subtractive mixing, by equation 5 of Saito and Nakajima: top x (under x (1 - a) + a)."""

from flowbrush.kernels import f32, kernel


@kernel
def mixing_terms(top: float, hiding: float) -> tuple[float, float]:
    """The transmittance and the added colour of one channel: the mix is `under * first + second`.

    `top` is the paint and `hiding` is the equation's `a`, both from 0 to 1. Oil has `hiding` 1.
    """
    return top * (f32(1) - hiding), top * hiding
