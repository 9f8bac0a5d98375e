"""The OAI-PMH provider. It turns a request's arguments into XML bytes. Only `routes` imports Flask."""
