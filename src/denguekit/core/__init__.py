"""What every layer shares: messages, errors, files and results."""
