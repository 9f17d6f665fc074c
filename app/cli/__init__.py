"""The command line, one module a command. Each imports its heavy parts late, so that --help is quick."""
