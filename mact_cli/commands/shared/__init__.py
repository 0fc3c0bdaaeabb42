"""What several commands use: options, messages, tables, plots and progress."""
