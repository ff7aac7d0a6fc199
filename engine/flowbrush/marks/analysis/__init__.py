"""What styles find in a single frame: tone, edges, contours and accents."""
