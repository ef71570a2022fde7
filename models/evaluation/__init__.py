"""A run's results in detail: by night or day, as a curve, and as uncertainty budgets."""
