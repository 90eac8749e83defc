"""The code that runs a model inside its program, as Jinja templates, and the assembly of the file.

What it must preserve: the clock, the random streams, the statistics and the tie-breaking of `run`. A template is given
flags and the primitives, and never any text of a model.

Example: a model that draws only by `negexp` gets a class `Stream` without `uniform` and the other draws.

- assembly: renders the templates, drops what the model does not use, and adds the imports.
- common.py.jinja: the clock, tie-breaking, streams, statistics, checks and command line of every program.
- python.py.jinja: the event calendar of the `python` target.
- simpy.py.jinja: a `simpy.Environment` with conditions and with the order of `run`.
- devs.py.jinja: the base classes of atomic models.
- select.py.jinja: the environment that selects one step in each round of xdevs.
"""
