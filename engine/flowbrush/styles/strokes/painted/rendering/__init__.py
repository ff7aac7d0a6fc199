"""Paint the tracked strokes in a `medium`.

`stroke_records` lists the visible strokes, `rasterizing` finds and composites their pixels, and
`bristles` textures them, or else `stamping` with a scanned brush.
`stroke_ends` redraws the borders of alpha and masks with them.
"""
