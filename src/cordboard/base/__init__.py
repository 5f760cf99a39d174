"""Database, migrations, clock, errors, settings, jobs and wake-ups."""
