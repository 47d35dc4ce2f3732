"""The command line and the terminal UI. They only format what `replayer` returns."""
