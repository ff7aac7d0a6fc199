"""Hata, Toyoura and Mao, "LIC Pencil Drawing Filter for Video", in plain loops. 0 is black."""

import math

import numpy as np


def added_noise(opt_noise, levels, random):
    """Algorithms 1 to 3."""
    num_pix, num_black = [0] * 256, [0] * 256
    for p in np.ndindex(levels.shape):
        num_pix[levels[p]] += 1
        if opt_noise[p] == 0:
            num_black[levels[p]] += 1

    add_black = [(1 - level / 255) * num_pix[level] - num_black[level] for level in range(256)]

    added = opt_noise.copy()
    for p in np.ndindex(levels.shape):
        add, pixels, black = (table[levels[p]] for table in (add_black, num_pix, num_black))
        if add > 0 and opt_noise[p] == 255 and random[p] < abs(add) / (pixels - black):
            added[p] = 0
        elif add < 0 and opt_noise[p] == 0 and random[p] < abs(add) / black:
            added[p] = 255
    return added


def lic(image, vectors, steps):
    """The mean of the image at unit steps along the streamline, both ways."""
    height, width = image.shape

    def value(x, y):
        corners = [(i, j) for i in (int(x), int(x) + 1) for j in (int(y), int(y) + 1)]
        inside = [(i, j) for i, j in corners if i < width and j < height]
        return sum(image[j, i] * (1 - abs(x - i)) * (1 - abs(y - j)) for i, j in inside)

    result = np.zeros(image.shape)
    for row, column in np.ndindex(image.shape):
        samples = [image[row, column]]
        for sign in (1, -1):
            x, y, heading = column, row, sign * vectors[row, column]
            for _ in range(steps):
                x, y = np.clip(np.add((x, y), heading), 0, (width - 1, height - 1))
                samples.append(value(x, y))
                onward = vectors[int(y + 0.5), int(x + 0.5)]
                heading = onward if onward @ heading >= 0 else -onward
        result[row, column] = np.mean(samples)
    return result


def gabor_energy(image, row, column, angle, wavelength, sigma):
    """The magnitude of one complex Gabor response, tuned to stripes that run along `angle`."""
    reach = range(-int(3 * sigma), int(3 * sigma) + 1)
    response, total = 0j, 0.0
    for y in reach:
        for x in reach:
            bell = math.exp(-(x * x + y * y) / (2 * sigma**2))
            phase = 2 * math.pi * (y * math.cos(angle) - x * math.sin(angle)) / wavelength
            response += (
                image[row + y, column + x] * bell * complex(math.cos(phase), math.sin(phase))
            )
            total += bell
    return abs(response) / total
