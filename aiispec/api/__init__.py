"""What a notebook holds: models, the results of single experiments, studies and their reports."""
