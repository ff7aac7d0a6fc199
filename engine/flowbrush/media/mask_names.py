"""The names of `Frame`'s masks. Apart from `frame.py`, so that the CLI starts without NumPy."""

MASKS = ("mask", "size_mask", "coherence_mask")
