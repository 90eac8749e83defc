"""Writes the names, expressions and statements of a checked model as lines of Python, for every target.

What it must preserve: the values, the order of the draws from each stream, and each fault that `checks` does not rule
out. Text from the model reaches a program only through `names`, so it cannot become code.

Example: if the bounds of `n: 0..3` are not proved, `n += 1` becomes `self.n = within(self.n + 1, 0, 3)`.

- code: pieces of Python text, and precedence.
- names: identifiers, strings and comments that Python can hold.
- scopes: the name spaces of the module, the class and a method.
- layout: where a target keeps values, functions, alarms and random streams.
- expressions: expressions and types. It uses the next three.
- operators: arithmetic and tests in their shortest form.
- primitives: built-in functions and draws.
- tables: the constant tables that can be dictionaries.
- statements: statements and blocks.
- wrapping: indentation, and the breaking of long lines.
"""
