"""Text to `Model`. The stages: characters, numbers, syntax, statements, checks."""
