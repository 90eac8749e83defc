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
    """The result of `convert`.

    `text` is the converted model or the program, `rewrites` explain how it was simplified, and `warnings` say what the
    user should know before relying on it.
    """

    text: str
    rewrites: tuple[Rewrite, ...] = ()
    warnings: tuple[str, ...] = ()
