"""Which couplings are beyond chance: nulls, corrections, and evidence over time."""
