"""Drafting a design file: guesses from the pins' names and widths, which short simulations then decide."""
