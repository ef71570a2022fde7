"""The quasi-dynamic collector test: its equation, its regression, and the conditions it needs."""
