"""What a conversion returns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rewrite:
    """One step of simplifying: `where` it was made, `what` it did, and the `facts` its proof used."""

    where: str
    what: str
    facts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Conversion:
    """`text` is a model again. `warnings` say what the user should know before relying on it."""

    text: str
    rewrites: tuple[Rewrite, ...] = ()
    warnings: tuple[str, ...] = ()
