"""What a job reads, from files or from arrays, as frames with their passes, guides and keys."""
