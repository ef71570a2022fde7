"""Measurement: scans, units, sensors, messages, the journal and the store."""
