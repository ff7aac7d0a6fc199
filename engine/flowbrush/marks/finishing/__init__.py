"""From the parts that a style paints to a picture: the ground, the light and painted edges."""
