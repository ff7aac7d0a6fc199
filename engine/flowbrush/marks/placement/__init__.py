"""Where marks lie: evenly spread particles that move, turn and stretch with the picture."""
