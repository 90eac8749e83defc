"""Which transitions of a counter system can happen: the methods of Petri net analysis, for any model."""
