"""The computer that the engine runs on: its files, its memory and its libraries."""
