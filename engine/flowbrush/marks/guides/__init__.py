"""The artist's directions for the marks: from guide lines to the plane `direction`."""
