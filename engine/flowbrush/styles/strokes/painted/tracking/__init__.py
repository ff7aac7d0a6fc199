"""Keep the strokes from frame to frame.

`carrying` moves and deforms them. `shaping` fits their `traits` to the frame's `target`, helped by
`uncovering` behind a moving figure.
"""
