"""The front ends: all that ends in a core model."""
