"""The `retrocohort` command: a module for each subcommand."""
