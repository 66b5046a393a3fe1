"""Images: reading and writing them without changing a sample, tiling, and error figures."""
