"""The facts that decide a bake or a kept render, whose digest names its folder."""
