"""Runs of a model through time: deterministic and stochastic, one or very many."""
