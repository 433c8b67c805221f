"""The sections of documents. Each yields blocks, and nothing where it does not apply."""
