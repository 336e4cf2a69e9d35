"""The protocols that act on a cell or a network, one module or package for each."""
