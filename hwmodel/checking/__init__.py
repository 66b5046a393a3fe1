"""Reading dumps, comparing them with a pack, and explaining a difference."""
