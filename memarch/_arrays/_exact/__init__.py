"""Traversals of one sum by quadrature, in a time that does not follow the number of cells."""
