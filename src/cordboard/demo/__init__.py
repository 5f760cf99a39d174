"""A sample centre with simulated agents and arrivals."""
