"""Cordboard's own API, at /api/v1."""
