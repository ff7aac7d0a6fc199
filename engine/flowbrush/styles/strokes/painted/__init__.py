"""The default oil and marker: layers of lasting strokes, from broad to fine."""
