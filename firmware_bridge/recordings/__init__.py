"""One Recording type, a reader per file format, and the writer."""
