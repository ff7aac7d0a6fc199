"""Several layers as one picture. Each is drawn by the pipeline, and then held and laid here."""
