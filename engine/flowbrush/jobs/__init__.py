"""Jobs: what to stylize, and running it."""
