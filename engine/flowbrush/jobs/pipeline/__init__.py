"""The one way through the engine: `drawing.draw` takes a `Shot` through a `Painter`."""
