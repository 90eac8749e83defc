"""Models as programs that stand alone: plain Python, SimPy and DEVS."""
