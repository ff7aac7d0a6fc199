"""The styles. Importing their declarations loads neither numba nor OpenCV."""
