"""One Bayeux 1.0 server, for the doors that push: long polling, WebSocket and acknowledgements."""
