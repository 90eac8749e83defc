"""The machine repairman for all n, beside Spin for n = 12: python -m tests.benchmarks.bench_repairman"""

import tempfile

from tests.benchmarks.measure import check, timed
from tests.support import spin
from tests.support.helpers import SPECS

ROUNDS = 5
# Without time: any machine that works may fail, and the repairman may choose any that has.
FAILURES = "\n".join(f":: atomic {{ !failed[{at}] -> failed[{at}] = true; down++ }}" for at in range(1, 13))
CHOICES = "\n".join(
    f":: atomic {{ status == avail && failed[{at}] -> target = {at}; status = travel }}" for at in range(1, 13)
)
PROMELA = f"""mtype = {{ avail, travel, busy }};
bool failed[13]; byte down, location, target; mtype status = avail;
active proctype repairman() {{
do
{FAILURES}
{CHOICES}
:: atomic {{ status == avail && down == 0 && location != 0 -> target = 0; status = travel }}
:: atomic {{ status == travel && target == 0 -> location = 0; status = avail }}
:: atomic {{ status == travel && target != 0 -> location = target; status = busy }}
:: atomic {{ status == busy -> assert(location != 0); failed[target] = false; down--; target = 0; status = avail }}
od
}}
"""


def main():
    ours, theirs = [], []
    for _ in range(ROUNDS):
        ours.append(check(SPECS / "machine_repairman.cspec"))
        with tempfile.TemporaryDirectory() as folder:
            theirs.append(timed(spin.search, PROMELA, folder))
    assert not ours[0].findings
    mine, (seconds, found) = min(ours).seconds, min(theirs)
    print(f"repairman: all rules for all n {mine:.2f} s; Spin for n = 12, {found.states:,} states, {seconds:.2f} s")
    print(f"{mine / seconds:.2f} of Spin's time")


if __name__ == "__main__":
    main()
