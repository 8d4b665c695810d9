"""The algorithms behind the mechanisms. Everything here is private."""
