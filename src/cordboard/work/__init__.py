"""Tasks: storage, history, timers, search, webhooks, import and export."""
