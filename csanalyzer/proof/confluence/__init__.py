"""Proves that the order of two steps that could both go next does not change how the instant ends.

Why it is sound: a pair is called harmless only if the two are never candidates together, or if both orders lead on to
the same state. No single pair decides the matter: all orders end alike once every pair is harmless, by the theorems
that `joins` and `persistence` name.

Example: with

    cluster deliver when delivery { stock += 5 }
    cluster sell when sale { stock -= 1 }

`origins` shows that the two alarms never fall due together if each is set with its own `negexp` delay. If both delays
are constants they may, and `joins` shows that either order adds 4 to `stock`.

In reading order:

- `origins`: which alarms can fall due at the same time at all
- `joins`: both orders of a pair can go on to the same state
- `persistence`: a cheaper test for large models in which no step disables another
"""
