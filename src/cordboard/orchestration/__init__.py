"""Charts that run in the server: durable sessions, and the modules of Orchestration Server."""
