"""Statistics, tables and figures that compare a study's methods."""
