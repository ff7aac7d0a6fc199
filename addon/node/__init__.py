"""What the artist does with a node: add, preview, draft, bake and export it, and see its state."""
