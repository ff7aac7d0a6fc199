"""Any input as frames, and pictures and render passes in particular."""
