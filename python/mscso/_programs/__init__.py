"""External programs: templates, running them, and reading their output."""
