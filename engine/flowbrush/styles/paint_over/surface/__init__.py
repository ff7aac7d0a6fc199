"""On a render: find each pixel in the keys by its rest position, and read its paint there."""
