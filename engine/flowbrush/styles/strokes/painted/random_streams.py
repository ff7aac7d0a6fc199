"""Which of a particle's random numbers serves which purpose, as in `hash_signed(key, LENGTH)`.

Each purpose has its own index, so that they are independent. Changing an index changes the look.
"""

STRAY, STRAY_SCALE, REVERSED = 0, 1, 2
LENGTH, WIDTH, BEND = 4, 5, 6
LIGHTER, WARMER, GREENER = 8, 9, 10
TILE_U, TILE_V = 11, 12
THICKNESS = 13
