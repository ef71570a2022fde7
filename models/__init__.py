"""Pure physics and the tests that compare it with measurements. No I/O and no clock."""
