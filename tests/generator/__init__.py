"""Random models of the whole language, as text. The same seed and options give the same model.

Each expression is made for a type and kept inside it, so that a model runs for a while without a fault. Most
models then get a twist: one place that changes behind a gate which random runs do not open.
"""

from .case import Case
from .features import FAMILIES, FEATURES
from .models import generate
from .shrinking import shrink
from .twins import twin
from .variants import variant

__all__ = ["FAMILIES", "FEATURES", "Case", "generate", "shrink", "twin", "variant"]
