"""Resolves the names of a flat file, checks its types, and builds the core `Model` from it.

Every front end ends here. It gives a `t.File` to `loader.load_tree`, which lowers its modules and processes and hands
the rest to `ModelBuilder`. Lowerings that need the type of an expression on the way use a `TypeChecker` of their own.

Why it is sound: the engines and the prover trust the type of each expression. So wherever a value moves into a type
that is not sure to hold it for all inputs, the checker wraps it in a `Fit` with `checked` set. A run tests that node,
and `check` has to prove that the test never fails. When in doubt the checker sets the flag, which only adds a test. A
part in error gets the type `UNKNOWN`, which fits everywhere, so that one mistake gives one message; a model with any
error is never used.

Example: with `level: 0..3 = 0` and `served: nonneg int = 0`,

    level = 2         stays as it is, since 2 is in the range
    level = served    becomes `level = Fit(served, checked=True)` of type `0..3`
    level = 0.5       is a `type-error`

The modules, in reading order:

    errors       the log that all parts report to
    scope        the declarations by name, and the context of an expression
    fitting      holds an expression to the type that its place needs
    definitions  types, values, signals and functions, each checked on first use
    tables       constant tables, which become functions
    calls        functions, built-ins, draws, statistics and alarms
    expressions  all other expressions
    statements   blocks, and the types of their `let`s
    checker      `TypeChecker`, which puts the parts above together
    clusters     the signal, guard and body of a cluster
    priorities   the order among clusters
    builder      `ModelBuilder`, which checks a whole file
    sizes        refuses definitions of exponential size, before all of this

A new statement gets a case in `StatementChecker._statement`; `csanalyzer.syntax` lists the other steps.
"""
