"""Instruments that speak SCPI, over any VISA link: serial, LAN, USB or GPIB."""
