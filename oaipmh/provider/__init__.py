"""The OAI-PMH provider: arguments in, XML bytes out. Only `web` knows Flask."""
