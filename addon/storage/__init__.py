"""The folders that hold bakes and kept renders."""
