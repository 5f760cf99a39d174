"""The API of Genesys iWD Manager 9, its History Node, and the XML capture point."""
