"""Adapters to training libraries. Each module needs its own extra; this one needs none."""
