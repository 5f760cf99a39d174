"""The door for charts: Genesys Orchestration Server."""
