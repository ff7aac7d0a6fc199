"""Grain, noise and streaks that hang on particles."""
