"""One module for each subcommand of `cvq`, with a function called `command`."""
