"""The public door: Genesys Mobile Services chat, email and open media."""
