"""Laminated glass with a solar-control film, after Flores Prieto (UNAM, 1996)."""

from models.glazing.rig import Glazing

__all__ = ["Glazing"]
