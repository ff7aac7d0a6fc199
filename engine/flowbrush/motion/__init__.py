"""How things move between two frames, and where that knowledge can be trusted."""
