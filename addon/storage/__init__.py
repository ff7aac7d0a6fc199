"""The folders and files that the extension writes."""
