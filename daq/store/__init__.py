"""The store: one SQLite file with every scan and every result of one site."""

from daq.store.reader import StoreReader
from daq.store.writer import Store, upgrade

__all__ = ["Store", "StoreReader", "upgrade"]
