"""The `cvq` command: comparisons, sweeps, studies, reports and the regression kit."""
