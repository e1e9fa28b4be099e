"""The store of a study's runs, and how it knows the code that made them."""
