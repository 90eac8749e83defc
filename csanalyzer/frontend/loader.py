"""Runs the phases from text to the core model. The docstring of this package lists them.

`_with_library` flattens modules, and `_built` does all that follows. The code for modules and for flows is imported
only when a file has them, to keep start-up short.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from csanalyzer.diagnostics import Diagnostic, Error, InvalidModel, did_you_mean
from csanalyzer.frontend.checking.builder import ModelBuilder
from csanalyzer.frontend.checking.calls import with_symbols
from csanalyzer.frontend.checking.sizes import oversized
from csanalyzer.frontend.processes.lowering import lowered
from csanalyzer.model.core import Model
from csanalyzer.syntax import tree as t
from csanalyzer.syntax.parser import parse
from csanalyzer.syntax.scopes import declarations_in
from csanalyzer.syntax.source import normalise
from csanalyzer.syntax.stack import deep_stack

if TYPE_CHECKING:
    from csanalyzer.frontend.modules.flattening import Flat

_MODULAR = (t.Import, t.Module, t.Component, t.Port, t.Couple, t.Trap)
_DEFINING = (t.TypeDecl, t.Record, t.Function, t.Const, t.Table)


def load_text(text: str, path: str = "<text>") -> Model:
    """Parses and checks a specification. Raises `InvalidModel` with every error in the text."""
    text = normalise(text)
    with deep_stack():
        written, errors = parse(text)
    return load_tree(written, text, path, errors)


def load_tree(written: t.File, text: str, path: str, errors: Sequence[Diagnostic] = ()) -> Model:
    """Builds the core model of an unchecked tree, or raises `InvalidModel`.

    The spans of `written` point into `text`. `errors` are those of the parser, which are reported with the rest.
    """
    with deep_stack():
        if _is_modular(written):
            return _composed(written, text, path, errors)
        model, errors = _built(written, text, path, errors)
    if errors:
        raise InvalidModel(errors, text, path)
    return model


def on_bench(model: Model, module: str) -> Model:
    """Returns one of the model's modules on its test bench, as a model. If `module` is empty, returns `model` itself.

    A witness names the module that it was found in, so this gives the model on which to replay it.
    """
    if not module:
        return model
    from csanalyzer.frontend.modules.library import bench_of, modules_in

    if module not in (known := modules_in(model.hierarchy.definitions)):
        raise Error(f"{model.path} has no module `{module}`", did_you_mean(module, known))
    with deep_stack():
        flat = bench_of(model.hierarchy.definitions, module, t.File("", ()))
        bench, errors = from_flat(flat, model.text, model.path, ())
    if errors:
        raise InvalidModel(errors, model.text, model.path, model.imports)
    return replace(
        bench, imports=model.imports, hierarchy=replace(bench.hierarchy, definitions=model.hierarchy.definitions)
    )


def _is_modular(file: t.File) -> bool:
    """Does the file need flattening?

    It does if it uses modules or imports, or if it is a library of definitions only.
    """

    def has_parts(declarations: Sequence[t.Decl]) -> bool:
        return any(
            isinstance(decl, _MODULAR) or (isinstance(decl, t.Object) and has_parts(decl.members))
            for decl in declarations
        )

    only_defines = bool(file.declarations) and all(isinstance(decl, _DEFINING) for decl in file.declarations)
    return only_defines or has_parts(file.declarations)


def _built(written: t.File, text: str, path: str, errors: Sequence[Diagnostic]) -> tuple[Model, list[Diagnostic]]:
    """Lowers and checks a file without modules. The model is usable only if the list of errors is empty."""
    if too_large := oversized(written):
        raise InvalidModel([*errors, *too_large], text, path)
    file, misuses = lowered(written)
    builder = ModelBuilder(with_symbols(file))
    model = builder.model(text, path, expect_start=not (errors or misuses))
    errors = [*errors, *misuses, *builder.errors]
    if not errors and any(isinstance(decl, t.Flow) for decl in declarations_in(file.declarations)):
        from csanalyzer.frontend.flows.lowering import lower_flows

        file, flows, generated, errors, doubts = lower_flows(replace(model, written=written))
        if not errors:
            builder = ModelBuilder(with_symbols(file))
            model = builder.model(text, path, expect_start=True)
            model = replace(model, flows=flows, generated=generated, doubts=doubts)
            errors = builder.errors
    declared = {decl.name for decl in declarations_in(written.declarations) if isinstance(decl, t.Attribute)}
    return replace(model, written=written, bookkeeping=frozenset(model.attributes.keys() - declared)), list(errors)


def from_flat(flat: "Flat", text: str, path: str, errors: Sequence[Diagnostic]) -> tuple[Model, list[Diagnostic]]:
    """Lowers and checks a flattened file. Returns the model and its errors, worded with the modules' own names."""
    from csanalyzer.frontend.modules.linking.wiring import completed

    model, found = _built(flat.file, text, path, [*errors, *flat.errors])
    hierarchy = flat.hierarchy if found else completed(flat.hierarchy, model)
    return replace(model, hierarchy=hierarchy, doubts=(*model.doubts, *flat.doubts)), flat.worded(found)


def _composed(written: t.File, text: str, path: str, errors: Sequence[Diagnostic]) -> Model:
    """Loads a modular file.

    It first tries with the imports *sealed*, so that they cannot see the importer's names. Unsealed, such a name can
    hide a built-in in a library, or give a value to an index that a coupling or trap leaves free. A model that loads
    only that way is accepted, with an undecided diagnostic.
    """
    try:
        return _with_library(written, text, path, errors, sealed=True)
    except InvalidModel as invalid:
        if errors or not any(isinstance(decl, t.Import) for decl in written.declarations):
            raise
        try:
            model = _with_library(written, text, path, errors, sealed=False)
        except InvalidModel:
            raise invalid from None
        first = invalid.diagnostics[0]
        message = f"this makes sense only if a library sees the names of its importer; otherwise {first.message}"
        hint = "move what the library needs into it, or into a file that it imports"
        doubt = Diagnostic("name-error", message, first.span._replace(instance=""), "undecided", hint=hint)
        return replace(model, doubts=(*model.doubts, doubt))


def _with_library(written: t.File, text: str, path: str, errors: Sequence[Diagnostic], *, sealed: bool) -> Model:
    """Flattens and checks the model, and also the modules and imported definitions that it does not use."""
    # Imported late, so that a model without modules does not pay for it.
    from csanalyzer.frontend.modules.library import Library, merged

    library = Library(written, path, sealed=sealed)
    errors, texts = [*errors, *library.errors], library.imports.texts
    if not library.imports.complete:  # any name might be declared in the file that is missing
        raise InvalidModel(errors, text, path, texts)

    def errors_in(flats: Iterator["Flat"]) -> list[Diagnostic]:
        return [error for flat in flats if not flat.needs_sizes for error in from_flat(flat, text, path, ())[1]]

    model, found = from_flat(library.model(), text, path, errors)
    if found := [*found, *errors_in(library.unused())]:
        # Prefer the errors of each module flattened on its own, since no indices of arrays confuse those messages.
        plainer = errors_in(library.alone(found))
        raise InvalidModel(merged(found, plainer), text, path, texts)
    hierarchy = replace(
        model.hierarchy, definitions=library.definitions, untried=library.untried, is_library=library.is_library
    )
    return replace(model, imports=texts, hierarchy=hierarchy, doubts=(*model.doubts, *library.doubts))
