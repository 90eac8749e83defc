"""Reports a port of a component that the module around it does not use."""

from csanalyzer.rules.rule import Rule

NAME = "unconnected-port"

RULE = Rule(
    name=NAME,
    summary="A port of a component is not connected.",
    explanation="""
    A port is connected when the composite couples it, emits to it or waits on it. Otherwise no message
    arrives at an `in` port, and those of an `out` port are lost. In an array of a constant size whose
    components are all named by constant indices, each one has to be connected.
    """,
    bad="""
    model doorbell
    module Button {
      out pressed
      push: signal
      cluster initialization when initialization { setalarm(push, 5) }
      cluster push when push { emit(pressed) }
    }
    component button: Button
    """,
    good="""
    model doorbell
    module Button {
      out pressed
      push: signal
      cluster initialization when initialization { setalarm(push, 5) }
      cluster push when push { emit(pressed) }
    }
    component button: Button
    cluster ring when button.pressed { observe(rung, now) }
    """,
    reports=lambda analysis: (found for found in analysis.model.hierarchy.wiring if found.rule == NAME),
    severity="warning",
)
