"""Case files to `Cases`, and what follows from a series alone: curves, cycles and alerts."""
