"""Parts of real simulation models. They are mostly right; mutation and noise break them."""


def source(d, *body):
    """A stream of arrivals, which may dry up."""
    arrival = d.signal("arrival")
    d.start(arrival)
    again = f"setalarm({arrival}, {d.delay()})"
    if d.chance(0.25):
        limit = d.size("jobs")
        sent = d.counter("sent", limit)
        again = f"{sent} += 1 if {sent} < {limit} {{ {again} }}"
    return d.cluster("arrive", arrival, *body, again)


def servers(d):
    crew = d.size("crew")
    room = None if d.open_ended and d.chance(0.7) else d.size("room")
    waiting, free = d.counter("waiting", room), d.counter("free", crew, crew)
    done = d.signal("done", multi=crew != "1" and d.chance(0.85))
    begin = f"{free} -= 1 setalarm({done}, {d.delay()})"
    join = f"if {waiting} < {room} {{ {waiting} += 1 }}" if room else f"{waiting} += 1"
    if d.chance(0.6):
        source(d, join)
        d.cluster("serve", f"{waiting} > 0 and {free} > 0", f"{waiting} -= 1", begin)
        finish = d.cluster("finish", done, f"{free} += 1")
    else:
        source(d, f"if {free} > 0 {{ {begin} }} else {'' if room else '{'} {join} {'' if room else '}'}")
        finish = d.cluster("finish", done, f"{free} += 1", f"if {waiting} > 0 {{ {waiting} -= 1 {begin} }}")
    d.claims += [f"{free} + pending({done}) == {crew}", f"{waiting} == 0 or {free} == 0"]
    d.lives += [finish, f"{finish} while {waiting} > 0"]


def job_line(d):
    kind, job = d.span("Kind", "2"), d.fresh("Job")
    d.lines.append(f"record {job} {{ kind: {kind}, mark: {'real' if d.open_ended else 'int'} }}")
    d.literals[job] = [f"{job}(1, 0)", f"{job}(2, 1)"]
    line, busy, done = d.queue("line", job, "kind"), d.flag("busy"), d.signal("done")
    turn = d.counter("turn", "1")
    new = f"{job}({'randint(1, 2)' if d.random else f'{turn} + 1'}, {'now' if d.open_ended else turn})"
    add = f"insert({line}, {new})"
    if not d.open_ended or d.chance(0.4):
        add = f"if length({line}) < {d.size('room')} {{ {add} }}"
    source(d, add, f"{turn} = 1 - {turn}")
    seen = "now - job.mark" if d.open_ended else d.pick("job.kind", "job.mark", f"length({line})")
    serve = d.cluster(
        "serve",
        f"not {busy} and length({line}) > 0",
        f"let job = first({line}) {d.pick(f'remove({line})', f'remove({line}, job)')} {busy} = true",
        d.maybe(f"observe(waits, {seen})", 0.7),
        f"setalarm({done}, {d.pick(d.scaled('job.kind'), d.delay())})",
    )
    flush = f"if {d.coin()} {{ while length({line}) > 1 {{ remove({line}) }} }}"
    d.cluster("finish", done, f"{busy} = false", d.maybe(flush, 0.25))
    d.claims += [f"{busy} or length({line}) == 0", f"{busy} == (pending({done}) == 1)"]
    d.lives += [serve, f"{serve} while length({line}) > 0"]


def reneging(d):
    caller = d.span("Caller", d.size("callers"))
    line = d.queue("held", caller)
    ring, bored, answer = d.signal("ring", caller), d.signal("bored", caller), d.signal("answer")
    d.setup.append(f"for i in {caller} {{ setalarm({ring}, {d.pick(d.scaled('i'), d.delay())}, i) }}")
    d.start(answer)
    again = f"setalarm({ring}, {d.delay()}, i)"
    call = d.cluster("call", f"{ring}(i)", f"insert({line}, i) setalarm({bored}, {d.delay()}, i)", i=caller)
    leave = d.cluster("hang_up", f"{bored}(i)", f"remove({line}, i)", d.maybe(again, 0.7), i=caller)
    take = f"let i = first({line}) remove({line}) cancel({bored}, i) {again}"
    later = f"setalarm({answer}, {d.delay()})"
    if d.chance(0.5):
        d.cluster("reply", f"{answer} and length({line}) > 0", take, later)
    else:
        d.cluster("reply", answer, f"if length({line}) > 0 {{ {take} }}", later)
    d.keys += [f"{call} by {d.pick('i', '-i')}", f"{leave} by i"]
    d.claims += [f"length({line}) == pending({bored})", f"for all i in {caller}: pending({bored}, i) <= 1"]
    d.lives += [call, leave]


def watchdog(d):
    send, reply, timeout = d.signal("send"), d.signal("reply"), d.signal("timeout")
    most = d.size("retries")
    tries, open_ = d.counter("tries", most), d.flag("asked")
    d.start(send)
    answer = f"setalarm({reply}, {d.delay()})"
    answer = d.pick(answer, f"if {d.coin()} {{ {answer} }}")
    ask = d.cluster("ask", send, f"{open_} = true", answer, f"setalarm({timeout}, {d.delay()})")
    rest = f"setalarm({send}, {d.delay()})"
    d.cluster("hear", reply, f"cancel({timeout})", f"{open_} = false", f"{tries} = 0", rest)
    give_up = d.pick("stop", f"{tries} = 0", f"{tries} = 0 {rest}", f"{tries} = 0 {rest}")
    retry = f"if {tries} < {most} {{ {tries} += 1 setalarm({send}, {d.delay(0.5)}) }} else {{ {give_up} }}"
    d.cluster("expire", timeout, f"cancel({reply})", d.maybe(f"assert({open_})"), f"{open_} = false", retry)
    d.claims += [f"pending({timeout}) + pending({send}) <= 1", f"{open_} or pending({reply}) == 0"]
    d.lives += [ask, f"{ask} while {tries} > 0"]


def repair_shop(d):
    size = d.size("n")
    unit, idle = d.span("Unit", size), d.fresh("idle")
    place = d.alias("Place", f"{{{idle}, 1..{size}}}")
    d.literals[place] = [idle, "1", size]
    down, at = d.array("down", unit, "bool", "false"), d.enum("at", place, idle)
    failure, fixed = d.signal("failure", unit), d.signal("fixed", unit)
    d.setup.append(f"for i in {unit} {{ setalarm({failure}, {d.pick(d.scaled('i'), d.delay())}, i) }}")
    fail = d.cluster("fail", f"{failure}(i)", f"{down}[i] = true", i=unit)
    begin = f"{at} = i setalarm({fixed}, {d.delay()}, i)"
    if d.chance(0.5):
        go = d.cluster("go", f"{at} == {idle} and {down}[i]", begin, i=unit)
        d.keys.append(f"{go} by {d.pick('i', '-i', 'i mod 2', 'abs(i - 2)')}")
    else:
        best = d.fresh("nearest")
        choice = f"{d.pick('argmin', 'argmax')}(j in {unit} where {down}[j]: {d.pick('j', 'j div 2', '0')})"
        d.lines.append(f"function {best}(): {unit} = {choice}")
        d.cluster("go", f"{at} == {idle} and (for some j in {unit}: {down}[j])", f"let i = {best}()", begin)
    body = [f"{down}[{d.pick('i', at)}] = false", f"{at} = {idle}", f"setalarm({failure}, {d.delay()}, i)"]
    mend = d.cluster("mend", f"{fixed}(i)", *body, i=unit)
    d.keys.append(f"{fail} by i")
    d.claims += [f"{at} == {idle} or {down}[{at}]"]
    d.claims += [f"count(j in {unit}: {down}[j]) + pending({failure}) == {size}"]
    d.lives += [mend, f"{mend} while {at} != {idle}"]


def buffer(d):
    room = d.size("slots")
    level, made, hungry = d.counter("level", room), d.signal("made"), d.signal("hungry")
    d.start(made)
    d.start(hungry)
    batch = d.pick("1", "1", "1", room, "2")
    put = d.cluster("put", f"{made} and {level} < {room}", f"{level} += 1", f"setalarm({made}, {d.delay()})")
    eat = [f"{level} -= {batch}", d.maybe(f"observe(levels, {level})"), f"setalarm({hungry}, {d.delay()})"]
    get = d.cluster("get", f"{hungry} and {level} >= {batch}", *eat)
    if d.chance(0.3):
        d.cluster("watch", made, f"observe(levels, {level})")
    d.claims += [f"pending({made}) == 1", f"{level} <= {room}"]
    d.lives += [put, f"{get} while {level} > 0"]


def lights(d):
    colour, (red, green, amber) = d.symbols("Colour", "red", "green", "amber")
    light, tick, after = d.enum("light", colour, red), d.signal("tick"), d.fresh("following")
    period = d.pick(2, 3, 4)
    phase = d.counter("phase", str(period - 1))
    order = f"if c == {red} then {green} else if c == {green} then {amber} else {red}"
    d.lines.append(f"function {after}(c: {colour}): {colour} = {order}")
    d.start(tick)
    turn = f"if {phase} == 0 {{ {light} = {after}({light}) }}"
    turn += d.maybe(f" else if {light} == {amber} {{ {light} = {red} }} else {{ observe(phases, {phase}) }}")
    step = f"{phase} = ({phase} {d.pick('+', '-')} 1) mod {period}"
    if d.chance(0.4):
        # The second cluster on this signal holds a copy, so the alarm is set through another signal.
        wind = d.signal("wind")
        beat = d.cluster("beat", tick, step, f"setalarm({wind}, {d.delay()})")
        d.cluster("switch", tick, turn)
        d.cluster("rewind", wind, f"setalarm({tick}, {d.delay(0.5)})")
    else:
        beat = d.cluster("beat", tick, step, turn, f"setalarm({tick}, {d.delay()})")
    if d.chance(0.5):
        car = d.flag("car")
        source(d, f"{car} = true")
        cross = d.cluster("cross", f"{car} and {light} == {green}", f"{car} = false")
        d.lives.append(f"{cross} while {car}")
    d.claims.append(f"{phase} div {period} == 0")
    d.lives.append(beat)


def inventory(d):
    full = d.pick("2", "3", "4")
    low = d.input("low", "0..3", 1)
    if d.chance(0.7) and f"input {low}:" in d.lines[-1]:
        d.lines.append(f"assume {low} < {full}")
    stock, ordered = d.counter("stock", full, full), d.counter("ordered", full)
    delivery = d.signal("delivery", "int", multi=d.chance(0.7))
    sale = f"{stock} = max(0, {stock} - {d.pick('1', 'randint(1, 2)' if d.random else '2')})"
    source(d, d.pick(sale, f"if {stock} > 0 {{ {stock} -= 1 }} else {{ observe(lost, 1) }}"))
    order = f"let lot = {full} - {stock} - {ordered} {ordered} += lot setalarm({delivery}, {d.delay()}, lot)"
    d.cluster("reorder", f"{stock} + {ordered} <= {low}", order)
    unload = d.cluster("unload", f"{delivery}(k)", f"{stock} += k", f"{ordered} -= k", k="int")
    d.keys.append(f"{unload} by k")
    d.claims += [f"{stock} + {ordered} <= {full}", f"{ordered} == 0 or pending({delivery}) > 0"]
    d.lives += [unload, f"{unload} while {stock} == 0"]


def lanes(d):
    lane, (way, (up, back)) = d.span("Lane", d.size("lanes")), d.symbols("Way", "up", "back")
    load = d.array("load", lane, "0..2", "0")
    d.literals["0..2"] = ["0", "1", "2"]
    move, clear = d.signal("move", lane, way, multi=d.chance(0.3)), d.signal("clear", lane)
    d.setup.append(f"for i in {lane} {{ setalarm({move}, {d.pick(d.scaled('i'), d.delay())}, i, {up}) }}")
    d.start(clear, "1")
    guard = d.pick("", f" and {load}[i] < 2", f" and (w == {back} or {load}[i] < 2)")
    rise = f"{load}[i] = min(2, {load}[i] + 1) setalarm({move}, {d.delay()}, i, {back})"
    body = f"if w == {up} {{ {rise} }} else {{ setalarm({move}, {d.delay()}, i, {up}) }}"
    drive = d.cluster("drive", f"{move}(i, w){guard}", body, i=lane, w=way)
    cancel = d.pick(f"cancel({move}, i)", f"cancel({move}, i)", f"cancel({move}, i, {up})", f"cancel({move})")
    body = [cancel, f"{load}[i] = 0", f"setalarm({move}, {d.delay()}, i, {up})"]
    following = d.pick(f"argmax(j in {lane}: {load}[j])", f"i mod {d.literals[lane][-1]} + 1")
    d.cluster("sweep", f"{clear}(i)", *body, f"setalarm({clear}, {d.delay()}, {following})", i=lane)
    d.keys.append(f"{drive} by i")
    d.claims += [f"for all j in {lane}: pending({move}, j) == 1", f"sum(j in {lane}: {load}[j]) <= 4"]
    d.lives.append(drive)


def late_setting(d):
    rate, ready, shift = d.attribute("rate", "0..3", None), d.flag("ready"), d.signal("shift")
    d.start(shift)
    d.cluster("begin_shift", shift, f"{rate} = {d.pick('1', '2', '2', '0')}", f"{ready} = true")
    work = f"observe(effort, 6 / {rate})"
    source(d, d.pick(work, f"if {ready} {{ {work} }}", f"if {ready} and {rate} > 0 {{ {work} }}"))
    d.claims.append(f"not {ready} or {rate} < 3")


def preemption(d):
    """Open-ended only: work is broken off and resumed, with its end kept in an attribute."""
    running = d.flag("running")
    deadline, left = d.attribute("deadline", "real", "0"), d.attribute("left", "real", "0")
    resume, done = d.signal("resume"), d.signal("done")
    finished = d.counter("finished", None)
    d.reals += [deadline, left]
    work = d.delay(0)
    d.setup.append(f"{left} = {work}")
    d.start(resume)
    wait = d.pick(left, f"{deadline} - now")
    d.cluster("work", resume, f"{running} = true", f"{deadline} = now + {left}", f"setalarm({done}, {wait})")
    rest = f"{running} = false setalarm({resume}, {d.delay(0.2)})"
    finish = d.cluster("finish", done, f"{finished} += 1", f"{left} = {work}", rest)
    pause = f"cancel({done}) {left} = {deadline} - now {rest}"
    if d.chance(0.4):
        check = d.signal("audit")
        pause = f"cancel({check}) setalarm({check}, {deadline} - now)"
        d.cluster("inspect", check, d.pick(f"assert({running})", f"observe(seen, {finished})"))
    source(d, f"if {running} {{ {pause} }}")
    d.claims += [f"{left} >= 0", f"{running} == (pending({done}) == 1)"]
    d.lives.append(finish)


CLOSED = [servers, servers, job_line, reneging, watchdog, repair_shop, buffer, lights, inventory, lanes]
CLOSED += [late_setting]
OPEN_ENDED = [*CLOSED, preemption, preemption]
