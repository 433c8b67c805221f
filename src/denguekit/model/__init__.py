"""The immutable model, and the expressions that it is made of."""
