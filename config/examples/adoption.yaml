# Adoption in three countries, with a scenario of your own. It needs no input files.
name: adoption
area:
  countries: [DEU, FRA, POL]
adoption:
  ssps: [SSP1, SSP2]
  scenarios:
    grants:
      based_on: RT
      policies:
        - {regions: [Central Europe, FRA], from_year: 2027, to_year: 2035, capital_grant: 30%}
        - {carbon_price_usd_per_tco2: {2025: 60, 2050: 250}}
