"""Quick looks at a job: the live preview, a sheet of all styles, and a movie for review."""
