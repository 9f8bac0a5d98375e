"""What commands and web pages share."""
