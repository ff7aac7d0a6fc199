"""Find a subject in footage, fit a mask to it, and carry that through a shot, on a small grid."""
