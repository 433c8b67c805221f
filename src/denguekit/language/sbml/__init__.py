"""SBML: Levels 2 and 3 to model text, and models to Level 3."""
