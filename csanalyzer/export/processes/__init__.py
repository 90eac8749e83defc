"""The `simpy` target: a model that consists of processes, with a generator for each.

What it must preserve: the order in which `run` takes the steps that the processes lower to. So a wait carries the name
of its step wherever the runtime must rank or find it.

Example: `process porter { hold 5 open = true }` and `process guest { wait until open }` get these statements.

    yield env.timeout(5)                                # porter
    self.open = True
    env.notify("guest_wait")

    yield env.until("guest_wait", lambda: self.open)    # guest

- program: the writer, which launches the processes and chooses the parts of the runtime.
- checking: gives types to the processes as they are written.
- statements: waits, `start`, `activate`, and the notifications of conditions.
"""
