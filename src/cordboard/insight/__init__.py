"""Reports on what has happened, and replays of it under other configurations."""
