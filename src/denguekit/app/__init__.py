"""The web page: a server that only passes requests on, and workers that call the functions."""
