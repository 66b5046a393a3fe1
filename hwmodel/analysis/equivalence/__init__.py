"""Proofs that two netlists give the same outputs: a model and its mutant, or any two."""
