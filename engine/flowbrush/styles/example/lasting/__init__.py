"""The default method, whose patches last from frame to frame. `method` lists its steps."""
