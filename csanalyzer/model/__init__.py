"""The checked, immutable core model."""
