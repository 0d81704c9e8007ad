"""Residential roofs from floor space: Gernaat et al. 2020, Eq. 1 to 3."""
