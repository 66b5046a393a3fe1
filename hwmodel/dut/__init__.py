"""The design under test: its pins, its timing, and the layout of its ports."""
