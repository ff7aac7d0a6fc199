"""What is worked out once for each key."""
