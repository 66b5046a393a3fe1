"""Self-contained HTML pages for design reviews."""
