"""What people read: results, tables, pages and figures."""
