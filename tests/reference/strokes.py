"""Saito and Nakajima's fields and mixing, one pixel at a time."""

import cmath
import math

import numpy as np


def fields(window, slopes=16):
    """(flow direction, confidence, expected wavelength) of one 16x16 window."""
    amplitude = np.abs(np.fft.fftshift(np.fft.fft2(window)))
    places = [(i, j) for i in range(-8, 8) for j in range(-8, 8) if (i, j) != (0, 0)]
    m = {(i, j): amplitude[i + 8, j + 8] for i, j in places}

    a = np.mean([m[p] for p in places if 0 in p])
    b = np.mean([m[p] for p in places if 0 not in p])
    w = max(min(a * 0.6 / b, 10), 1)  # equation 1
    m = {p: value / w if 0 in p else value for p, value in m.items()}

    lines = {}
    for d in (math.pi * k / slopes for k in range(slopes)):
        radii = [r for r in range(-7, 8) if r]
        lines[d] = sum(m[round(r * math.sin(d)), round(r * math.cos(d))] for r in radii)
    d = max(lines, key=lines.get)

    mean = sum(cmath.rect(length, 2 * slope) for slope, length in lines.items())
    theta = cmath.phase(mean) / 2 - d
    confidence = abs(mean) / lines[d] * abs(math.cos(theta))  # equation 2
    wavelength = sum(m[p] * 16 / math.hypot(*p) for p in places) / sum(m.values())  # equation 3
    return d + math.pi / 2, confidence, wavelength


def mix(top, under, a):
    """Equation 5, with Max = 1."""
    return top * (under * (1.0 - a) + a)
