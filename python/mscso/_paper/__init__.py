"""The reproduction of Wu et al. (2022)."""
