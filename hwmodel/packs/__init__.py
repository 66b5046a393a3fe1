"""Vector packs: their stimulus, files and manifest, and checking dumps and models against them."""
