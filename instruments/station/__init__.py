"""The long-running agent of a lab PC, and the protocol in which it talks to the server."""
