"""The built-in pages. The server writes them whole; a small script keeps them fresh."""
