"""The columns of a stroke's traits: the float32 numbers that it keeps from frame to frame.

In a stroke's own coordinates, u runs along it and v across it, in pixels from its particle, before
its mesh deforms it. A pair is for the back or left, then for the front or right.
"""

GROWTH = 0  # from 0 (not drawn) to 1 (full size)
BEND = 1  # a pair, per pixel: the spine is v = bend * u^2
REACH = 3  # a pair, in pixels from the particle to the end
WIDTH = 5  # a pair, in pixels from the spine to the side
COLOUR = 7  # red, green and blue, from 0 to 1
PLANE = 10  # the surface's inverse depth, and its slopes along x and y
MISALIGNMENT = 13  # a running mean of the squared sine of its angle to the direction field
TRAITS = 14
