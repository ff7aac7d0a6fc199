"""The columns of a stroke's traits: the float32 numbers that it keeps from frame to frame.

In a stroke's own coordinates, u runs along it and v across it, in pixels from its particle, before
any stretch. A pair is for the back or left, then for the front or right.
"""

GROWTH = 0  # from 0 (not drawn) to 1 (full size)
BEND = 1  # a pair, per pixel: the spine is v = bend * u^2
REACH = 3  # a pair, in pixels from the particle to the end
WIDTH = 5  # a pair, in pixels from the spine to the side
COLOUR = 7  # red, green and blue, from 0 to 1
PLANE = 10  # the surface's inverse depth, and its slopes along x and y
CENTRE_COLOUR = 13  # the picture's red, green and blue under the particle
STRETCH_U, STRETCH_V = 16, 17  # the factors by which the surface has stretched it
SHEAR = 18  # how far it has been pushed along itself, for each pixel of v
MISALIGNMENT = 19  # a running mean of 1 - cos(2 * its angle to the direction field)
SLIP = 20  # pixels a frame: a place whose flow differs more is another thing. 0 skips the check
TRAITS = 21
