"""The command line: one short file a command. Heavy imports wait until a command runs."""
