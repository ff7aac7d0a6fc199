"""How the patches are carried from a key through the frames, forward or backward."""
