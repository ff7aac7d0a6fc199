"""Styles from other packages. They give `paint`, and share one `analyse` and one `track`."""
