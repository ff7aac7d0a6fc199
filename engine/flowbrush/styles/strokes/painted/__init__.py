"""The default oil and marker: layers of tracked strokes, from broad to fine.

`oil` and `marker` list the steps. `layers` plans a frame, `tracking` carries the strokes into it,
and `rendering` paints them.
"""
