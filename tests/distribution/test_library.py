"""The models in specs/ against analytic figures.

`test_specs_reports` proves them clean, and `test_run` has the textbook digits.
"""

from math import exp, factorial, log
from statistics import fmean

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import csanalyzer
from tests.support.helpers import SPECS


def reports(name, seeds=1, **inputs):
    """Averaged over the seeds."""
    model = csanalyzer.load(SPECS / f"{name}.cspec")
    runs = [csanalyzer.run(model, seed=seed, inputs=inputs).reports for seed in range(1, seeds + 1)]
    return {key: fmean(run[key] for run in runs) for key in runs[0]}


def erlang_loss(load, servers):
    terms = [load**k / factorial(k) for k in range(servers + 1)]
    return terms[-1] / sum(terms)


@pytest.mark.parametrize("path", sorted(SPECS.rglob("*.cspec")), ids=lambda path: path.stem)
def test_each_has_a_header(path):
    assert path.read_text(encoding="utf-8").startswith("# ")


def test_the_prey_patch_follows_the_differential_equations():
    birth, death, appetite, staying, gap, horizon = 0.5, 0.2, 0.003, 0.25, 3.7, 40

    def slopes(_, y):
        return [(birth * fed - death) * y[0], -appetite * fed * y[0], y[0], y[1]]

    def famine(_, y):
        return y[1] if fed else 1

    famine.terminal = True
    time, state, fed, expected = 0, np.array([0.0, 1, 0, 0]), True, {}
    for end in [*np.arange(gap, horizon, gap), horizon]:
        while time < end:
            piece = solve_ivp(slopes, (time, end), state, "DOP853", events=famine, rtol=1e-12, atol=1e-12)
            time, state = piece.t[-1], piece.y[:, -1]
            if piece.status == 1:
                expected |= {"famine_at": time, "emigrated": (1 - staying) * state[0]}
                fed, state[0] = False, staying * state[0]
        state[0] += end < horizon
    expected |= {"final_prey": state[0], "mean_prey": state[2] / horizon, "mean_food": state[3] / horizon}
    assert reports("prey_patch", shortestGap=gap, longestGap=gap) == pytest.approx(expected, rel=1e-8)


def test_one_immigrant_gives_the_closed_form_that_the_five_states_use():
    found = reports("prey_patch", supply=0.5, shortestGap=20, longestGap=20, horizon=39)
    peak = 1 + 0.3 * 0.5 / 0.003
    assert (found["famine_at"], found["emigrated"]) == pytest.approx((20 + log(peak) / 0.3, 0.75 * peak), rel=1e-9)


def test_the_five_states_renew_as_their_delays_say():
    early, later = (exp(-log(99 * food / (1 - food)) / 5) for food in (1 / 3, 2 / 3))
    chances, peaks = (1 - early, early - later, later), [1 + 100 * food for food in (1 / 6, 1 / 2, 5 / 6)]
    cycle = 5 + np.dot(chances, [log(peak) / 0.3 + log(peak / 4) / 0.2 for peak in peaks])
    expected = {"colonies": 100_000 / cycle, "mean_emigrants": 0.75 * np.dot(chances, peaks), "share_empty": 5 / cycle}
    assert reports("prey_patch_five_states", horizon=100_000) == pytest.approx(expected, rel=0.04)


def test_the_refractory_element_is_a_counter_with_dead_time():
    assert reports("refractory", horizon=40_000) == pytest.approx(
        {"output_rate": 0.2, "share_refractory": 0.6}, rel=0.02
    )


def test_the_rework_station_is_a_queue_with_feedback():
    load = 5 / (10 * 0.8)
    expected = {"utilization": load, "parts_inside": load / (1 - load), "mean_stay": 10 * load / (1 - load)}
    assert reports("rework_station", horizon=300_000) == pytest.approx(expected, rel=0.06)


def test_the_tanker_port_balances_its_traffic():
    found = reports("tanker_port", horizon=86_400)
    assert (found["tankers_served"], found["tug_busy"]) == pytest.approx((86_400 / 11, 2 / 11), rel=0.015)
    assert found["stormy"] == pytest.approx(4 / 52, rel=0.06)
    # A berth is held for two tows and the loading, and a little longer where the tug is away or a storm is on.
    assert 1 < found["berths_taken"] / ((2 + 0.25 * 18 + 0.55 * 24 + 0.2 * 36) / 11) < 1.03


def test_the_pump_makes_up_for_the_tap():
    found = reports("tank", horizon=50_000)
    assert found["pump_on"] == pytest.approx(2 / (2 * 5), rel=0.04)
    assert 20 <= found["final_level"] <= 80


def test_preemptive_repair_is_its_markov_chain():
    failing, mending, states = 1 / 50, 1 / 6, [(key, down) for key in (0, 1) for down in range(5)]
    rates = np.zeros((10, 10))
    for at, (key, down) in enumerate(states):
        rates[at, states.index((1 - key, down))] = mending if key else failing
        if down < 4:
            rates[at, at + 1] = (4 - down) * failing
        if down and not key:
            rates[at, at - 1] = mending
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T, np.ones(10)])
    shares = np.linalg.lstsq(balance, [0] * 10 + [1])[0]
    expected = dict(zip(("key_down", "others_down"), shares @ np.array(states), strict=True))
    assert expected["key_down"] == pytest.approx(6 / 56)
    assert reports("preemptive_repair", horizon=300_000) == pytest.approx(expected, rel=0.05)


def test_the_servers_meet_erlangs_delay_formula():
    loss = erlang_loss(2, 3)
    waits = loss / (1 - 2 / 3 * (1 - loss))
    assert reports("multi_server", customers=40_000)["mean_wait"] == pytest.approx(waits * 2 / (3 - 2), rel=0.1)


def test_a_bank_without_patience_and_a_wash_without_places_meet_erlangs_loss_formula():
    bank, wash = reports("bank", 20, patience=1e-6), reports("car_wash", 60, places=0)
    lost = bank["customers_lost"] / (bank["customers_lost"] + bank["customers_served"])
    assert lost == pytest.approx(erlang_loss(3.5 / 2, 2), rel=0.06)
    assert wash["cars_lost"] / (wash["cars_lost"] + wash["cars_washed"]) == pytest.approx(
        erlang_loss(6 / 7, 1), rel=0.06
    )


@pytest.mark.parametrize(
    ("name", "inputs", "report", "expected"),
    [
        ("harbour", {"ships": 5000}, "tug_busy", (1 + 0.8) / 11),
        ("blocking_line", {"capacity": 1000, "jobs": 3000}, "makespan", 3000 * (1 + 2 + 4) / 3),
        ("reneging", {"lines": 1, "day": 50_000}, "agent_busy", 2 / (10 + 2)),
        ("preemption", {"horizon": 150_000}, "share_suspended", 3 / 5 * 3 / 50),
        ("machine_repairman", {"n": 1, "maxRepairs": 5000}, "machines_down", (0.75 + 8) / (100 + 0.75 + 8)),
    ],
)
def test_long_run_shares_follow_from_the_means(name, inputs, report, expected):
    assert reports(name, **inputs)[report] == pytest.approx(expected, rel=0.06)
