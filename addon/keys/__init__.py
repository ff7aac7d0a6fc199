"""The painted keys of paint-over: their files, folders and images."""
