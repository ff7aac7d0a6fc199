"""Lines as curves: found as ridges, traced, followed through a shot, and drawn."""
