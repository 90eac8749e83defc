"""Puts the parts of the type checker together."""

from csanalyzer.frontend.checking.calls import CallChecker
from csanalyzer.frontend.checking.definitions import Definitions
from csanalyzer.frontend.checking.expressions import ExpressionChecker
from csanalyzer.frontend.checking.fitting import Fitter
from csanalyzer.frontend.checking.scope import Context, Declarations
from csanalyzer.frontend.checking.statements import StatementChecker
from csanalyzer.frontend.checking.tables import TableChecker
from csanalyzer.syntax import tree as t


class TypeChecker:
    """Bundles the parts of the checker, which check pieces of one file on request.

    All report to `errors`. None raises for a mistake in the model. Each part uses only those made before it, except
    that the fitter is given `expression` as a callback, since types, declarations and calls all contain expressions.
    """

    def __init__(self, file: t.File) -> None:
        self.file = file
        self.declared = declared = Declarations(file)
        self.errors = errors = declared.errors
        self.fitter = fitter = Fitter(self.expression, errors)
        self.definitions = definitions = Definitions(declared, fitter, errors)
        self._tables = TableChecker(declared, definitions, fitter, errors)
        self.calls = CallChecker(declared, definitions, fitter, errors)
        self.expressions = ExpressionChecker(declared, definitions, fitter, self.calls, errors)
        self.statements = StatementChecker(self.expressions, self.calls, fitter, errors)

    def expression(self, expr: t.Expr, context: Context) -> t.Expr:
        """The expression with its names resolved and a type on every part. A part in error has the type `UNKNOWN`."""
        return self._tables.read(expr, context) or self.expressions.check(expr, context)
