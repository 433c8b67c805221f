"""The commands and their options. An option's name is that of the Python function's argument."""
