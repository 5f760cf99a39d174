"""Puts the parts together into one running node."""
