"""One HTML page for a run, or comparing runs, that needs no other file and prints well."""
