"""Turns the text of a model into a tree, and a tree back into text.

What it must preserve: printing a parsed tree and parsing the result gives an equal tree, and a local keeps its meaning
wherever its code is moved. For the second, `scopes` gives each local a serial once, and `spelling` picks names that
capture nothing before generated code is printed.

Example: `x += 2 * y` parses to

    Assign(Name("x"), "+=", Product("*", Literal(2, "2"), Name("y")))

Each node has its span in the text. Names are unresolved and types unknown until `frontend.checking` fills them in.

The modules, in reading order:

    tree/         the nodes, and how to walk and rewrite them
    source        bytes to text
    lexer         text to tokens
    cursor        the position in the tokens, which the parts of the parser share
    expressions   parses expressions and types
    sequences     parses lists of statements or declarations, and recovers from errors
    statements    parses statements
    clauses       parses parameters, indices and references
    declarations  parses the declarations of a flat model
    modules       parses those of modules and components
    parser        `parse`, which puts the parts together
    printer       tree to text
    scopes        which binder a name refers to; renaming and substitution
    names         fresh names
    spelling      names that mean in text what the tree means
    templates     generated code, written as text with holes
    stack         room for deep recursion

To add a statement:

  1. Declare its node in `tree/statements.py`, and list it in `tree/kinds.py`: in `CoreStmt` if the engines
     are to run it, and in `AnyStmt` alone if a front end lowers it to others.
  2. Add a row for its keyword to `StatementParser._forms`.
  3. Run mypy. It names each exhaustive match that lacks the case, as in `printer`, `scopes` and the checker.

One that looks like a call, as `cancel(s)` does, needs no node. Add its verb to `tree.Verb`, to `ACTIONS` in
`model.primitives` and, if its first argument is a name and no value, to `_NAMING` in `scopes`.

A new declaration is a row of `DeclarationParser.forms`, and a member of `AnyDecl`.
"""
