"""A model as a script that stands alone, in Python, MATLAB, R or Maple."""
