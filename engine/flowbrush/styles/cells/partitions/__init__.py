"""Three ways to cut a picture into cells, and to keep them through a shot."""
