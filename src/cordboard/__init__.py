"""Cordboard gets each piece of customer work to the right agent in time."""
