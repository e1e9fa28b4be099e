"""CSV files as spreadsheets save them and as people type them."""
