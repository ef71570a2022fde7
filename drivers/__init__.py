"""Bytes to raw readings: one module for each family of devices, and readers of their files."""
