"""Text tables as recorders write them, and as spreadsheets leave them."""
