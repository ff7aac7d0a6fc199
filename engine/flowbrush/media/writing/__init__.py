"""Pictures and movies, written whole or not at all."""
