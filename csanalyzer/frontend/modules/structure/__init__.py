"""Stage 1 of flattening: which instances there are, and what their members will be called. No code is rewritten yet.

It must keep the instances apart: no two members get one flat name, and each instance has its own copy of its module,
whose spans carry its path.

Example: `component c[k: 1..n]: Counter(k)` gives one `ComponentGroup` with one `Instance`, which stands for all `n`
components. Its variable is `k`, and its member `total` has the flat name `c_total`.

In reading order:

- `uses`: which names a piece of a model refers to.
- `members`: the names that a module declares.
- `constants`: evaluates sizes and indices that are the same for all inputs.
- `instances`: the nodes of the tree of components.
- `layout`: builds that tree, and hands out the flat names.
"""
