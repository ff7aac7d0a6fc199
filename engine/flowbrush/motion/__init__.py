"""Flow between two frames, with its occlusions, disocclusions and cuts.

A flow is a float32 array (rows, columns, 2) of offsets (x, y down), in its own grid's pixels.
Pictures are grey here: (rows, columns) float32 in 0..1, on the same grid.
"""
