"""Studies that go beyond one run: sweeps, yields, campaigns and tests."""
