"""Long work that keeps the window alive, and the engine's processes that do it."""
