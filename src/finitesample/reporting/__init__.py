"""What a reader sees: results, tables and figures."""
