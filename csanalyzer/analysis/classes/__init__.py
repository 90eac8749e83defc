"""Proves things of a model whose control is finite though its delays are continuous, by exploring state classes.

Such a model has infinitely many states, since an alarm can be due at any real time. A *state class* stands for all
those that have the same attributes and pending alarms, and due times within some bounds. Often there are few classes.

Why it is sound: each state of each run lies in a class, and each step follows an arc between classes. So what no class
or arc shows cannot happen. The converse does not hold, so the classes witness nothing.

Example:

    cluster initialization when initialization { setalarm(done, uniform(1, 2)); setalarm(timeout, 3) }
    cluster finish when done { cancel(timeout); setalarm(done, uniform(1, 2)); setalarm(timeout, 3) }
    cluster give_up when timeout { }

There is one class, in which `done` is due in 1 to 2 and `timeout` in 3. `done` comes first, and leads back to that
class. So `give_up` never runs.

    zones       bounds on the differences between due times
    intervals   a continuous draw whose value is left open
    graph       the classes of a model, and the arcs between them
    liveness    whether a cluster could still run, from one state or from every class
"""
