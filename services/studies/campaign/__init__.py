"""Campaigns: comparing treatments over many nights or days.

`nights` sums up stored runs as a table with a row a night, and `table` reads a user's own.
`analysis` compares the rows, `doubts` says what may be wrong with that, and `display` shows it.
"""
