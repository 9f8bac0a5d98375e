"""The web pages: the public catalogue and the operator pages."""
