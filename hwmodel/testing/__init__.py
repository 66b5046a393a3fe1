"""Helpers for Hypothesis."""

__all__: list[str] = []
