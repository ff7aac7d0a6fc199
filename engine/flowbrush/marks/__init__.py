"""What makes marks temporally coherent: advected particles, grain and direction fields."""
