"""Pictures in and out: sequences, movies, render passes, colour and safe writing."""
