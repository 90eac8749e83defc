"""The tree of a specification.

The parser leaves names unresolved and types unset. The checker returns the same kinds of node with
both filled in, so one printer serves written and derived models.
"""

from csanalyzer.syntax.tree.declarations import *  # noqa: F403
from csanalyzer.syntax.tree.expressions import *  # noqa: F403
from csanalyzer.syntax.tree.kinds import *  # noqa: F403
from csanalyzer.syntax.tree.statements import *  # noqa: F403
from csanalyzer.syntax.tree.traversal import *  # noqa: F403
