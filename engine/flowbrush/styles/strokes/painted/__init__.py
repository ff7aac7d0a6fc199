"""The default oil and marker: layers of tracked strokes, from broad to fine.

`oil` and `marker` list the steps. `layers` plans a frame and tracks the strokes: `carrying` moves,
ends and adds them, `deforming` stretches them, and `shaping` fits them to the frame, helped by
`uncovering` behind a moving figure. To paint, `stroke_records` lists the visible strokes,
`rasterizing` finds and composites their pixels, and `shading` textures them.
"""
