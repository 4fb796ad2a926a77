"""The verify command: a file for each subcommand, which parses, calls the library and prints.

An option has the name of the library's argument. A command hands those that it does not need itself on as `given`.
"""
