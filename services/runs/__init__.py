"""Runs: named spans of a site's data, each with its notes and the site file as it then stood."""
