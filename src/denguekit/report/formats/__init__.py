"""One document tree, written in each format."""
