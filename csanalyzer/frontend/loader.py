"""Text to the core model: modules are flattened, then steps and flows are lowered, and the rest is checked."""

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
    """Raises `InvalidModel` with every error in the text."""
    text = normalise(text)
    with deep_stack():
        written, errors = parse(text)
    return load_tree(written, text, path, errors)


def load_tree(written: t.File, text: str, path: str, errors: Sequence[Diagnostic] = ()) -> Model:
    with deep_stack():
        if _is_modular(written):
            return _composed(written, text, path, errors)
        model, errors = _built(written, text, path, errors)
    if errors:
        raise InvalidModel(errors, text, path)
    return model


def on_bench(model: Model, module: str) -> Model:
    """The model that a witness runs on: a module on its test bench, or with no name the model itself."""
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
    def has_parts(declarations: Sequence[t.Decl]) -> bool:
        return any(
            isinstance(decl, _MODULAR) or (isinstance(decl, t.Object) and has_parts(decl.members))
            for decl in declarations
        )

    only_defines = bool(file.declarations) and all(isinstance(decl, _DEFINING) for decl in file.declarations)
    return only_defines or has_parts(file.declarations)


def _built(written: t.File, text: str, path: str, errors: Sequence[Diagnostic]) -> tuple[Model, list[Diagnostic]]:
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
    from csanalyzer.frontend.modules.linking.wiring import completed

    model, found = _built(flat.file, text, path, [*errors, *flat.errors])
    hierarchy = flat.hierarchy if found else completed(flat.hierarchy, model)
    return replace(model, hierarchy=hierarchy, doubts=(*model.doubts, *flat.doubts)), flat.worded(found)


def _composed(written: t.File, text: str, path: str, errors: Sequence[Diagnostic]) -> Model:
    """A library sees none of its importer's names in place of a built-in or a free index, unless it needs them."""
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
        # On its own, a module has no indices of arrays that could confuse a message.
        plainer = errors_in(library.alone(found))
        raise InvalidModel(merged(found, plainer), text, path, texts)
    hierarchy = replace(
        model.hierarchy, definitions=library.definitions, untried=library.untried, is_library=library.is_library
    )
    return replace(model, imports=texts, hierarchy=hierarchy, doubts=(*model.doubts, *library.doubts))
