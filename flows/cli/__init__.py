"""The `creditesg` command, a module for each subcommand."""
