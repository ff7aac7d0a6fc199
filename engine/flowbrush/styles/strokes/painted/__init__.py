"""The default oil and marker: layers of tracked strokes, from broad to fine.

`oil` and `marker` list the steps. `layers` plans a frame and tracks the strokes, which `shaping`
fits to it. To paint, `stroke_records` lists the visible strokes, `rasterizing` finds and composites
their pixels, and `shading` textures them.
"""
