"""The operations that both the commands and the console call."""
