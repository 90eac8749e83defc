"""The tests. A folder with the name of a package of csanalyzer tests that package; the others are:

cases/         models with known verdicts, which rules/ tries
distribution/  the project as a whole: its docs, its installation, the models of specs/, and how the source is written
campaigns/     searches for wrong verdicts and conversions on random models: each a command, with a few seeds as tests
generator/     random models of the whole language, for the campaigns
oracle/        an independent interpreter and generator for a part of the language, to hold verdicts against
benchmarks/    the measurements of docs/performance.md, which `make bench` runs
support/       helpers. A test module never imports another: what two of them share goes here.

`pytest` runs everything. `make test` leaves out what is marked `campaign` or `slow`, and `make long-tests` runs just
that. A marker's `keep` names the cases that stay in `make test`, by their ids or as a count of the first ones:
`@pytest.mark.campaign(keep=["bank"])`, `@pytest.mark.slow(keep=2)`. Each feature should have a test in `make test`.
"""
