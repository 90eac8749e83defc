"""Production lines and rings with blocking, of any length: three clusters a station, and a symbolic buffer size."""

import sys


def station(at, following, delay, flags, extra):
    """`following` is the buffer that it feeds, if any."""
    idle, blocked = (
        (f"not busy{at} and not held{at}", f"held{at}") if flags else (f"s{at} == idle", f"s{at} == blocked")
    )
    start, block, free = (
        (f"busy{at} = true", f"busy{at} = false; held{at} = true", f"held{at} = false")
        if flags
        else (f"s{at} = busy", f"s{at} = blocked", f"s{at} = idle")
    )
    room, put = (f" and {following} < cap", f"; {following} += 1") if following else ("", "")
    return f"""
{f"busy{at}: bool = false; held{at}: bool = false" if flags else f"s{at}: {{idle, busy, blocked}} = idle"}
done{at}: signal
cluster start{at} when {idle} and b{at} > 0 {{ b{at} -= 1; {start}; setalarm(done{at}, {delay}) }}
cluster finish{at} when done{at} {{ {block} }}
cluster pass{at} when {blocked}{room} {{ {free}{put}{extra} }}
"""


def line(stations, *, ring=False, flags=False, stop=False, delay="negexp(1)", loaded=False):
    """A ring starts with one job, or if `loaded` with one at each station. `stop` counts the jobs that get through."""
    parts = [f"model {'ring' if ring else 'line'}", "input cap: pos int = 2", "through: nonneg int = 0"]
    for at in range(stations):
        last = at == stations - 1
        parts.append(f"b{at}: 0..cap = {int(ring and (loaded or at == 0))}")
        following = f"b{at + 1}" if not last else "b0" if ring else None
        parts.append(station(at, following, delay, flags, "; through += 1" * last))
    parts.append(f"cluster initialization when initialization {{ {'' if ring else 'setalarm(arrival, 0)'} }}")
    if not ring:
        parts.append("arrival: signal")
        parts.append("cluster arrive when arrival { if b0 < cap { b0 += 1 }; setalarm(arrival, negexp(2)) }")
    if stop:
        parts += ["input jobs: pos int = 3", "cluster termination when through >= jobs { stop }"]
    return "\n".join([*parts, "report output = through"]) + "\n"


if __name__ == "__main__":
    options = dict(word.partition("=")[::2] for word in sys.argv[2:])
    print(line(int(sys.argv[1]), **{name: value or True for name, value in options.items()}))
