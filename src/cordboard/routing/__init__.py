"""Presence, offers, pull, and why a task waits."""
