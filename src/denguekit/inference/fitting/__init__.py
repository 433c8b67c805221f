"""Estimates of the values in a model from counts, with their uncertainty."""
