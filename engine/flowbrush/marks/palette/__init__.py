"""The artist's palette: reading it, mixing its pigments, and giving them to marks."""
