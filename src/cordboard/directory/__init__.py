"""Tenants, users, the business structure, logins and the configuration file."""
