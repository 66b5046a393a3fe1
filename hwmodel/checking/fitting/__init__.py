"""Searching for the fewest changes to a model that make it give a design's values."""
