"""Long work: the engine, renders of temporary scenes, and keeping the window alive."""
