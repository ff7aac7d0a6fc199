"""How a frame is painted from the patches of one or two keys."""
