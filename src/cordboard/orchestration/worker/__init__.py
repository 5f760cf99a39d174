"""The process in which charts run. It has no database: it turns a snapshot and events into more."""
