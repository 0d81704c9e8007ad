"""Potential of each building, after Huang et al. 2022, doi 10.3390/rs14071742."""
