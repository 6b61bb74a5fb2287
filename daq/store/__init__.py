"""The run store: its schema, its one writer and its readers."""
