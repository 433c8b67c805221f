"""Bounded controls that minimise the integral of a model's cost."""
