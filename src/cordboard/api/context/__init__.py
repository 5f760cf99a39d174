"""The door for customer journeys: Genesys Context Services."""
