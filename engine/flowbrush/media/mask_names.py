"""Apart from `frame.py`, so that the command starts without NumPy."""

MASKS = ("mask", "size_mask", "coherence_mask")
