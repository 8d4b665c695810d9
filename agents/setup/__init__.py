"""What `Settings` stands on: its parts, its outlooks, building from it and storing it."""
