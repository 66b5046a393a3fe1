"""The result of each command, with its text, JSON, HTML and JUnit."""
