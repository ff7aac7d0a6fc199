"""Which source frames decide a frame whose marks are anchored to the surface."""

NEIGHBOURS = 2
"""So many frames on each side steady a drawing."""


def drawing_of(number: int, hold: int) -> int:
    """The frame whose drawing this one shows, unless a cut or the shot's start lies between."""
    return number - (number - 1) % hold


def frames_for(number: int, hold: int) -> range:
    """All that the frame may depend on. Those that the source lacks are done without."""
    return range(drawing_of(number, hold) - NEIGHBOURS, number + NEIGHBOURS + 1)
