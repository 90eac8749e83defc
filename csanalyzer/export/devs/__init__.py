"""The `devs` target: a model as one atomic DEVS model on xdevs, or as coupled ones if it has components.

What it must preserve: the steps of `run`, in their order. Each internal transition is one step, chosen by activity
scanning. Coupled models deliver a message only after the step that sends it. Where that or the division of the state
could show, `Inseparable` is raised, and the caller writes one atomic model.

Example: `couple source.send -> sink.put` and the source's `emit(send, 7)` become

    self.add_coupling(self.source.send_port, self.sink.put_port)
    self.emit(self.send_port, 7)

- behaviour: clusters as the methods of an atomic model, for both writers.
- atomic: the writer of one atomic model.
- coupled: the writer of coupled models. The rest are its parts.
- transit: finds what could notice that a message is under way.
- sending: flattens the model again, with each `emit` left at its port.
- units: what is known of the classes of each component.
- layout: the paths to the state and the methods of components.
- statements: `emit`, and the initialization of each component.
- components: the classes of the atomic models.
- structure: the classes of the coupled models, with their couplings.
- addresses: whether the component that a coupling names exists.
"""
