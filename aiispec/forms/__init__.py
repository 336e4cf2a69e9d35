"""How a study writes models, sites and stimuli."""
