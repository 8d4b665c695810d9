"""From names and `Settings` to environments: their parts, outlooks, storing and registration."""
