"""A key's drawn lines, which are lifted off its paint and carried whole."""
