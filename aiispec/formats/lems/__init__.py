"""LEMS, the language that defines NeuroML: from a component and its types to equations."""
