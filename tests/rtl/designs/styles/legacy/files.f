// Paths count from this list's folder.
legacy.v
