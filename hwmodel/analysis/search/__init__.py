"""The cheapest widths that meet a requirement."""
