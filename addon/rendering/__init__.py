"""What Blender renders for the engine: view layers with their passes, and a node's inputs."""
