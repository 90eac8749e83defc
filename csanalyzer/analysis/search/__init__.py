"""Looks for counterexamples by running the model on the exact engine.

Why it is sound: every search only chooses inputs, draws and orders, and the engine takes the steps. So what is recorded
did happen in a legal run, however the choices were found. Three modules also prove something, and say why: an
exploration that finishes, a comparison of all orders, and a loop that repeats for ever.

Example:

    input k: int = 1
    cluster initialization when initialization { assert(7 * k != 55433) }

Random simulation is unlikely to try k = 7919. The solver suggests it, the engine runs it, and the assertion fails.

    sampling      values for inputs and draws: random with a bias, or each in turn
    evidence      what the runs have shown, with the best counterexample for each question
    orders        all orders of one instant, compared
    simulation    random simulation
    exploration   every state, breadth first
    directed      runs whose inputs and draws the solver chooses
    zeno          instants that never end though no state returns
"""
