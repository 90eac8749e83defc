"""The tree of a specification. All nodes are immutable.

The parser leaves names unresolved and types unset. The checker returns the same kinds of node with both filled in, so
one printer serves written and derived models. The positional fields of a node hold its children, and equality ignores
spans, comments and the types of expressions: `x + 1` in one line equals `x + 1` in another.

Example: `[node.id for node in walk(tree) if isinstance(node, Name)]` lists the names in a tree.

    expressions   types and expressions
    statements    statements
    declarations  declarations, and the file
    kinds         the closed sets of node classes, for exhaustive matches
    traversal     walking and rewriting, and building tests
"""

from csanalyzer.syntax.tree.declarations import *  # noqa: F403
from csanalyzer.syntax.tree.expressions import *  # noqa: F403
from csanalyzer.syntax.tree.kinds import *  # noqa: F403
from csanalyzer.syntax.tree.statements import *  # noqa: F403
from csanalyzer.syntax.tree.traversal import *  # noqa: F403
