"""Models that work along an image's rows: dithering, and coding runs of zeros."""
