"""The artist's own brush: from scans of strokes to stamps, and the ways to lay them."""
