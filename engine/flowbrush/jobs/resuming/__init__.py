"""What lets a stopped job go on: checkpoints, and the digests that identify finished frames."""
