"""Movies and their sound, read and written through PyAV, and animated pictures."""
