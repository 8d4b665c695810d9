"""What the commands work out, with no flags or printing: comparing, judging, scoring, training."""
