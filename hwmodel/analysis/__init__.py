"""Readers of a netlist that answer questions of width and error."""
