"""Statistics for experiments: regression, comparisons of treatments, and how many nights they take.

These modules import SciPy, so the monitor never imports them.
"""
