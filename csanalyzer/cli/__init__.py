"""The command line: the only package that prints or exits.

Scripts rely on the exit status: 0 for success, 1 for findings, 2 if the command could not run, and 3 for a question
that stayed undecided (in `check`, only with `--strict`). Start-up time counts, so the commands import the analysis, Z3
and Rich only where they need them. The docstring of a command is its help.

Example: `csanalyzer check bell.cspec` calls the function `check` of the module `check`. If the model's `rung += 1` can
leave the type `0..2`, it prints that finding and "Found 1 error in 1 file.", and exits with 1.

- `main`: the entry point, which finds the command.
- `terminal`: printing, writing files, and shared options.
- `check`, `fmt`, `run`, `graph`, `convert`, `equiv`, `report`, `info`, `rule`, `init`: one command each.
- `watching`: the trace and the plot of `run`.
"""
