"""The verify command: a file for each subcommand, which parses, calls the library and prints."""
