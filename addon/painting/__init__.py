"""Making, opening and following the keys that an artist paints."""
