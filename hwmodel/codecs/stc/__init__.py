"""`.stc` files: the container, and the methods that write its payload."""
