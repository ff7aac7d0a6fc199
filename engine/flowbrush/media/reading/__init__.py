"""Pictures, render passes and movies, read as frames."""
