"""Measures of deviation: how often, when, of what kind, at whose expense, and with what regret."""
