"""Writes a model as a Python program that stands alone: on the standard library, on SimPy, or as DEVS on xdevs.

What it must preserve: for the same seed and inputs, a program ends as `run` does and reports the same digits. So it
draws from the same streams in the same order, breaks ties by the same rules, and keeps every check that is not proved
never to fail.

Example: with `n: 0..3 = 0`, the event

    event tick { if n < 3 { n += 1 }  schedule(tick, negexp(2)) }

becomes this method of the `python` target. The bounds of `n` are proved, so nothing checks them.

    def tick(self):
        if self.n < 3:
            self.n += 1
        self.env.schedule(self.tick, self.tick_rng.negexp(2))

Each target is a class whose `text()` returns the program. It holds the shared parts `Expressions`, `Statements` and
`ModelClass`, and gives them a `ProgramLayout`, which says where things are and how an alarm is set.

- programs: chooses the view and the writer for a target. Start here.
- events: the `python` target, and the shortest example of a writer.
- processes/: the `simpy` target.
- devs/: the `devs` target, as one atomic model or as coupled ones.
- sections/: the sections that programs have in common, such as the constructor and the reports.
- runtime/: the templates of the code that runs a model, and the assembly of the file.
- writing/: names, expressions and statements as Python.
- checks: which run-time checks a program needs.
"""
