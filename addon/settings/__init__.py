"""The settings that a .blend file stores, and the jobs that are made from them."""
