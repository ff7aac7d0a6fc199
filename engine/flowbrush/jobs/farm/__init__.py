"""A job as tasks for many machines, with the pixels of a single run."""
