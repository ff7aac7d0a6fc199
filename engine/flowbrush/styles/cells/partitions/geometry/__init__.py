"""What the partitions are built from: Voronoi diagrams, distances to borders, region graphs."""
