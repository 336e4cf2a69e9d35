"""What a target selects, the rule that it must meet, and its verdict."""
