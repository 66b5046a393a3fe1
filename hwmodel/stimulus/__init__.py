"""Input vectors: corner cases, random ones, those from images, and those aimed at mutants."""
