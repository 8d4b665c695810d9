"""Airlines that learn. Only training by PPO needs torch; every trained policy runs on NumPy."""
