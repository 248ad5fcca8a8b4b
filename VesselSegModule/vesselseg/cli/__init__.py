"""The `vesselseg` command: one module for each subcommand."""
