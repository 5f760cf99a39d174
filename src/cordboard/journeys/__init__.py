"""Customers, and the services, states and tasks that they have been through."""
