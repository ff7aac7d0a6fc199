"""Child processes that are isolated from the user's Python, and that end with their parent."""
