"""The board and the HTTP API."""
