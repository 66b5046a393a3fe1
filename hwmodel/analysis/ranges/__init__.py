"""Proved ranges, and the inputs that reach them."""
