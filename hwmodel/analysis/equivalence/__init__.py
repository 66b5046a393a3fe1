"""Proofs that two netlists give the same outputs."""
