"""Pure decisions. Nothing here does I/O or reads a clock: `now` is an argument."""
