"""Results as figures and documents. A document is one neutral tree, rendered to each format."""
