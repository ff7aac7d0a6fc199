"""The `flowbrush` command."""
