"""NMODL, and stand-alone NEURON scripts.

A script is fixed code followed by tables. All that comes from a model is in the tables, as
Python literals, and NMODL gets only identifiers that are made here, so no name can become code.
"""
