"""Modbus devices, on a serial bus or over TCP."""
