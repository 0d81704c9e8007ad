"""Household adoption of rooftop PV in a model of the power system: Gernaat et al. 2020."""
