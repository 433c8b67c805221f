"""What follows from a model: findings, R0, equilibria, stability, sensitivity, claims."""
