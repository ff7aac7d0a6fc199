"""What the finishes are made of: dyes, prints, thread, wire, spheres and washes."""
