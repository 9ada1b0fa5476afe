"""People's accounts, which span labs: signing in, second factors, and how long and how fast they may work."""
