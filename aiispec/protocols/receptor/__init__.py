"""The protocols that act on a receptor, one module or package for each."""
