"""Works on a repository of models: finds its files, applies its settings, caches results, and spreads the work.

Why it is sound: nothing here decides a question. A cached result is used only if the file, its imports, the settings of
the analysis and the tool's own code are all unchanged. A finding that a comment, a setting or a baseline accepts is
still counted in the summary, and a file whose worker dies is reported as not checked.

Example: where `rung += 1` can leave the type `0..2`,

    cluster ring when ring { rung += 1; setalarm(ring, 0.1) }  # csanalyzer: ignore[out-of-range]

makes `check` pass, with the last line "Not shown: 1 ignored by comments."

Which files, and how:

- `patterns`: patterns as in .gitignore.
- `settings`: csanalyzer.toml.
- `discovery`: finds the models under folders.
- `plans`: what is to be checked in one file.

Checking them:

- `checker`: plans each file, has it examined or recalled, and applies the settings to the result.
- `examination`: loads one file and applies the rules.
- `suppressions`, `baseline`: ignore comments, and findings that are accepted for now.
- `pins`: finds pinned inputs that apply to no model.
- `storage`, `records`, `cache`, `recall`: safe writes, results as JSON, the cache, and when an entry still holds.

Running them:

- `experiments`: replications and sweeps.
- `recordings`: reads witnesses for `run --replay`.
- `workers`, `cluster`: work on several cores, and on a Dask cluster.
"""
