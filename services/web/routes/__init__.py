"""The routes, by subject. Who may use them is settled in `guard`."""
