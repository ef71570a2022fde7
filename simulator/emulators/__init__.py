"""Stand-ins for devices, which speak the real protocols on real ports."""
