"""What stands in for the world: weather, virtual rigs, faults, device emulators and replay."""
