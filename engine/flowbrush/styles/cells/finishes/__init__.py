"""What the cells are made of. Each module is one style."""
