"""The forms that a file of one port's values may have. Each gives the file's words, which `dump.py` then reads."""
