"""Clients use every door while nodes, chart workers and PostgreSQL fail."""
