"""Mistakes in modules, tables and imports. Each gives one error, at the place that `§` marks."""

import os

import pytest

import csanalyzer
from csanalyzer.frontend.modules import imports
from csanalyzer.frontend.modules.structure import layout

START = "cluster initialization when initialization"
PART = (
    "module P { in put(int) out send(int) x: int = 0 s: signal "
    "cluster c(v: int) when put(v) { emit(send, v) } cluster t when s { } }"
)


def errors(text):
    with pytest.raises(csanalyzer.InvalidModel) as raised:
        csanalyzer.loads(text)
    return raised.value.diagnostics


def has_one_error(marked, rule, words):
    [found] = errors(marked.replace("§", ""))
    before = marked[: marked.index("§")].split("\n")
    assert (found.rule, found.line, found.column) == (rule, len(before), len(before[-1]) + 1)
    assert words in f"{found.message}; {found.hint}"


@pytest.mark.parametrize(
    "use", ["", "component a: M", "component a: M component b[1..2]: M"], ids=["unused", "once", "often"]
)
@pytest.mark.parametrize(
    ("members", "rule", "words"),
    [
        (f"{START} {{ §total = 1 }}", "name-error", "module `M` reaches outside itself for `total`"),
        ("y: int = §n", "name-error", "reaches outside itself for `n`"),
        ("y: int = §twice()", "name-error", "reaches outside itself for `twice`"),
        ("y: int = §p.x", "name-error", "reaches outside itself for `p`"),
        (f"{START} {{ emit(§p.put, 1) }}", "name-error", "reaches outside itself for `p`"),
        (f"{START} {{ setalarm(§tick, 1) }}", "name-error", "reaches outside itself for `tick`"),
        ("cluster c when §tick { }", "name-error", "reaches outside itself for `tick`"),
        ("cluster c(v: int) when §p.send(v) { }", "name-error", "reaches outside itself for `p`"),
        ("trap §p.t { }", "name-error", "reaches outside itself for `p`"),
        ("count: int = 0 y: int = §cuont", "name-error", "did you mean `count`?"),
        ("y: int = §true", "type-error", "`y` needs `int`"),
        (f"s(int): signal {START} {{ §setalarm(s, 1) }}", "type-error", "`s` takes 1 argument, not 0"),
        (f"out o(int) {START} {{ emit(o, §1.5) }}", "type-error", "of `o` needs an integer"),
        (f"out o(int) {START} {{ §emit(o) }}", "type-error", "a message of `o` has 1 argument, not 0"),
        (f"out send {START} {{ emit(§sned) }}", "name-error", "did you mean `send`?"),
        (f"in i {START} {{ emit(§i) }}", "type-error", "no message can be sent to it"),
        ("out o cluster c when §o { }", "type-error", "no message comes from it"),
        ("in i in j cluster c when i and §j { }", "type-error", "at most one port or signal"),
        ("in i cluster c when §i or true { }", "type-error", "`i` is a port, not a value"),
        ("in i(int) cluster c(a: int, b: int) when §i(a, b) { }", "type-error", "has 1 argument, not 2"),
        ("in i(int) cluster c(a: bool) when i(§a) { }", "type-error", "needs `bool`"),
        (f"in i {START} {{ setalarm(§i, 1) }}", "type-error", "a port, not a signal"),
        ("in i(§Prat)", "name-error", "unknown type `Prat`"),
        ("in i(§queue of int)", "type-error", "a message cannot hold a queue"),
        ("in i §i: int = 0", "name-error", "`i` is declared twice"),
        ("y: int = 0 §y: int = 1", "name-error", "`y` is declared twice"),
        ("§type T = T", "name-error", "defined by itself"),
        ("component m: §M", "name-error", "`M` contains itself"),
        (f"{START} {{ }} §event initialization {{ }}", "type-error", "one `initialization`"),
        ("priority §c > d cluster d when false { }", "name-error", "unknown cluster `c`"),
        ("report r = mean(§wait)", "name-error", "unknown tally `wait`"),
        (f"{START} {{ §proceed }}", "type-error", "only in a `trap`"),
        ('§import "other.cspec"', "syntax-error", "stands at the top of a file"),
    ],
)
def test_a_mistake_in_a_module_is_one_error(members, rule, words, use):
    outside = "input n: pos int = 1 total: int = 0 tick: signal function twice(): int = 2 * total component p: P"
    has_one_error(f"model m\n{PART}\n{outside}\nmodule M {{\n{members}\n}}\n{use}", rule, words)


@pytest.mark.parametrize(
    ("text", "rule", "words"),
    [
        (
            "module B { in put(bool) } component b: B §couple p.send -> b.put",
            "type-error",
            "`p.send(int)` is coupled to `b.put(bool)`",
        ),
        ("module B { in put(int, int) } component b: B §couple p.send -> b.put", "type-error", "do not match"),
        (
            f"module B {{ out o(real) {START} {{ emit(o, 1.5) }} }} component b: B §couple b.o -> p.put",
            "type-error",
            "do not match",
        ),
        ("couple §p.put -> q[1].put", "type-error", "no message comes from it"),
        ("couple p.send -> §q[1].send", "type-error", "no message can be sent to it"),
        ("couple p.send -> §q[1].putt", "name-error", "did you mean `put`?"),
        ("couple §pp.send -> p.put", "name-error", "unknown component `pp`"),
        ("couple §p[1].send -> p.put", "type-error", "not an array"),
        ("couple p.send -> §q[4].put", "type-error", "`q` has no component 4"),
        ("i: 1..3 = 1 couple p.send -> q[§i].put", "type-error", "changes during a run"),
        ("component r[1..2]: P §couple q.send -> r.put", "type-error", "cannot be paired"),
        ("couple p.send §p.put", "syntax-error", "expected `->`"),
        (
            "module B { component p: P } component b: B couple p.send -> §b.p.put",
            "name-error",
            "a port inside a component",
        ),
        (
            "component b: §Q couple b.send -> p.put report r = b.x priority b.c > p.c",
            "name-error",
            "unknown module `Q`",
        ),
        ("component b: §P(1)", "type-error", "takes 0 arguments, not 1"),
        ("module B(a: int) { } component b: B(§1.5)", "type-error", "needs an integer"),
        ("module B(a: int) { } y: int = 0 component b[k: 1..2]: B(k + §y)", "type-error", "changes during a run"),
        ("component b[§real]: P", "type-error", "needs a finite type"),
        (
            "input n: pos int = 2 module B(a: int) { x: 0..a = 0 } §component b[k: 1..n]: B(k)",
            "type-error",
            "must be a small constant",
        ),
        ("input n: pos int = 2 component b[1..n]: P priority §b[1].c > b[2].c", "type-error", "names only one"),
        ("input n: int = 1 module B(a: int) { §a: int = 0 } component b: B(n)", "name-error", "declared twice"),
        ("§component p: P", "name-error", "declared twice"),
        ("§module P { }", "name-error", "declared twice"),
        ("module A { component b: B } module B { component a: §A } component a: A", "name-error", "A -> B -> A"),
        ("report r = §p", "type-error", "a component, not a value"),
        ("report r = §q.x", "type-error", "an array of components"),
        ("cluster c(v: int) when §p.sned(v) { }", "name-error", "did you mean `send`?"),
        ("report r = §p.y", "name-error", "unknown attribute `y`"),
        (f"{START} {{ §p.x = 1 }}", "type-error", "belongs to a component"),
        (f"{START} {{ setalarm(§p.s, 1) }}", "type-error", "belongs to a component"),
        ("trap §p.c(v) { proceed }", "type-error", "not a timed cluster"),
        ("trap §p.tt { proceed }", "name-error", "unknown cluster `tt`"),
        ("§trap p.t(v) { proceed }", "type-error", "has 0 parameters, not 1"),
        ("trap p.t { §postpone() }", "type-error", "needs a delay"),
        ("trap p.t { after 1 { §proceed } }", "type-error", "outside any `after`"),
        ("trap §t { }", "name-error", "not a cluster of a component"),
        ("live §p.cc", "name-error", "unknown cluster `cc`"),
        ("module §div { cluster c when true { } report r = 1 }", "syntax-error", "reserved word"),
        ("module B §{ x: int = 0 module C { }", "syntax-error", "never closed"),
    ],
)
def test_a_mistake_in_a_composite(text, rule, words):
    has_one_error(f"model m\n{PART}\ncomponent p: P component q[1..3]: P\n{text}", rule, words)


@pytest.mark.parametrize(
    ("text", "rule", "words"),
    [
        ("const t[1..3] = §[1, 2]", "type-error", "has 2 items"),
        ("const t[1..1, 1..2] = [§[1, 2, 3]]", "type-error", "has 3 items"),
        ("const t = §[[1], 2]", "type-error", "not as deep"),
        ("const t = [[1], §[]]", "type-error", "empty"),
        ("const t[1..2, 1..2] = §[1, 2]", "type-error", "has 2 indices"),
        ("const t: int = [1, §2.5]", "type-error", "needs an integer"),
        ("y: int = 0 const t = [§y]", "type-error", "changes during a run"),
        ("const t = [§t[1]]", "name-error", "defined by itself"),
        ("const t = [[1]] report r = §t[1]", "type-error", "read as `t[1..1, 1..1]`"),
        ("const t = [1] report r = §length(t[1])", "type-error", "not a row"),
        ("const t = [1] event e { §t[1] = 2 }", "type-error", "cannot change"),
        ("t: int = 0 §const t = [1]", "name-error", "declared twice"),
        ("y[1..2]: int = §[1, 2]", "syntax-error", "only a constant can be a table"),
        ("event e { §emit(o, 1) }", "name-error", "needs the name of a port"),
        ("record R { a: int } y: R report r = §y.a[1]", "type-error", "not a component"),
    ],
)
def test_a_mistake_in_a_flat_model(text, rule, words):
    has_one_error(f"model m\n{START} {{ }}\n{text}", rule, words)


def test_modules_that_double_at_each_level_are_refused():
    levels = "\n".join(f"module M{at + 1} {{ component a: M{at} component b: M{at} }}" for at in range(15))
    [found] = errors(f"model m module M0 {{ }} {levels} component m: M15")
    assert f"more than {layout.MAX_COMPONENTS:,} components" in found.message


def written(folder, **files):
    for name, text in files.items():
        path = folder / f"{name.replace('_', '/')}.cspec"
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    return folder / "main.cspec"


def failure(path):
    with pytest.raises(csanalyzer.InvalidModel) as raised:
        csanalyzer.load(path)
    return raised.value


def test_imports_are_relative_and_read_once(tmp_path):
    main = written(
        tmp_path,
        main='model m import "lib/left.cspec" import "lib/right.cspec" component a: L component b: R '
        "report r = a.x + b.x",
        lib_left='import "../base.cspec" module L { x: Digit = three() }',
        lib_right='model right import "./../base.cspec" module R { x: Digit = primes[2] }',
        base="type Digit = 0..9 const primes = [2, 3] function three(): Digit = 3 function unknown(): int",
    )
    model = csanalyzer.load(main)
    assert csanalyzer.run(model).reports == {"r": 6}
    assert sorted(os.path.relpath(path, tmp_path) for path in model.imports) == [
        "base.cspec",
        "lib/left.cspec",
        "lib/right.cspec",
    ]
    assert "import" not in csanalyzer.convert(model, "cs").text


def test_importing_a_whole_model_brings_only_its_definitions(tmp_path):
    other = (
        f"model o input n: pos int = 2 assume n < 5 type Slot = 1..n y: int = 0 function f(): int = y "
        f"module M {{ x[Slot]: int = 1 }} {START} {{ stop }}"
    )
    main = written(
        tmp_path, main='model m import "other.cspec" y: int = 5 component m: M report r = y + m.x[2]', other=other
    )
    model = csanalyzer.load(main)
    assert (csanalyzer.run(model).ended, csanalyzer.run(model).reports) == ("exhausted", {"r": 6})
    assert list(model.inputs) == ["n"] and len(model.assumptions) == 1


@pytest.mark.parametrize(
    ("files", "where", "words"),
    [
        ({}, "", "cannot read"),
        ({"a": 'import "b.cspec"', "b": 'import "a.cspec"'}, "b", "imports form a cycle"),
        ({"a": 'import "main.cspec"'}, "a", "imports form a cycle"),
        ({"a": 'import "notes.txt"'}, "a", "not a .cspec file"),
        ({"a": "import b"}, "a", "double quotes"),
        ({"a": "module M { } module Unused { x: int = y }"}, "a", "unknown name `y`"),
        ({"a": "module M { } function unused(): int = true"}, "a", "needs `int`"),
        ({"a": "module M { x: int = }"}, "a", "expected a value"),
        ({"a": 'import "b.cspec" module M { }', "b": "module M { }"}, "a", "b.cspec: rename"),
    ],
)
def test_an_error_in_an_import_has_its_place(tmp_path, files, where, words):
    text = 'model m import "a.cspec"' + " component m: M" * (files != {"a": "import b"})
    invalid = failure(written(tmp_path, main=text, **files))
    [found] = invalid.diagnostics
    assert found.span.path == (where and str(tmp_path / f"{where}.cspec")) and words in f"{found.message}; {found.hint}"
    assert not where or (
        invalid.imports[found.span.path] == files[where] and found.to_json()["path"] == found.span.path
    )


def test_a_link_cannot_import_another_kind_of_file(tmp_path):
    (tmp_path / "notes.txt").write_text("private words")
    (tmp_path / "a.cspec").symlink_to(tmp_path / "notes.txt")
    invalid = failure(written(tmp_path, main='model m import "a.cspec"'))
    assert "not a .cspec file" in str(invalid) and not invalid.imports


def test_a_chain_of_imports_has_a_limit(tmp_path):
    files = {f"f{at}": f'import "f{at + 1}.cspec"' for at in range(imports.MAX_IMPORTS + 5)}
    assert f"at most {imports.MAX_IMPORTS} files" in str(
        failure(written(tmp_path, main='model m import "f0.cspec"', **files))
    )


@pytest.mark.parametrize("text", ["module M { }", "model m module M { }", "model m type T = 1..2"])
def test_a_library_has_nothing_to_run(text):
    library = csanalyzer.loads(text)
    assert csanalyzer.check(library).findings == ()
    for use in (csanalyzer.run, csanalyzer.graph, lambda model: csanalyzer.convert(model, "cs")):
        with pytest.raises(csanalyzer.Error, match="holds only definitions"):
            use(library)
