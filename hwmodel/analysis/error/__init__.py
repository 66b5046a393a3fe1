"""Error against the twin: measured, proved, and by IEEE 1180."""
