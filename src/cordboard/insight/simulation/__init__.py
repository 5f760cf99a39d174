"""Replays a trace on a virtual clock, with the decisions of `policy` and no server."""
