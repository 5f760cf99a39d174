"""The door for agent desktops: Genesys Web Services."""
