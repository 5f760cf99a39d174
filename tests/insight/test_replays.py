import json
import random

import pytest

from cordboard.base.errors import Invalid
from cordboard.insight.simulation.comparison import Estimate, compare
from cordboard.insight.simulation.draws import Assumptions
from cordboard.insight.simulation.figures import overall, wait_s
from cordboard.insight.simulation.staffing import Goal, StaffingSearch
from cordboard.insight.simulation.verdict import _is_clear
from tests.support.configs import centre_of, config, tenant, user, with_route
from tests.support.replays import replay, scenario_of, trace_from
from tests.support.server import run_cli

HOUR = 3600


def waits(text, *times, handle_s=60):
    return [wait_s(t) for t in replay(text, [(at, {"handle_s": handle_s}) for at in times]).tasks]


def test_figures_of_a_small_trace():
    lengths = [(0, 100, None), (0, 50, 30), (10, 50, None), (200, 10, 0)]
    arrivals = [(at, {"handle_s": handle, "patience_s": wait}) for at, handle, wait in lengths]
    found = overall(replay(config("ada", processes=with_route(sla="2m")), arrivals), 20)
    expected = {"tasks": 4, "completed": 3, "abandoned": 1, "mean_wait_s": 30, "p90_wait_s": 90}
    expected |= {"sla_met": 0.5, "service_level": 0.5, "occupancy": 160 / 210}
    assert found.items() >= expected.items()


@pytest.mark.parametrize(
    ("shifts", "expected"),
    [
        ({"mon-fri": "10:00-11:00"}, [HOUR, 0, 23 * HOUR]),
        ("office", [HOUR, 0, 47 * HOUR]),
        ({"mon-fri": "10:00-11:00", "2026-03-03": []}, [HOUR, 0, 47 * HOUR]),
        ({"2026-03-02": "09:30-11:00"}, [HOUR / 2, 0, None]),
        ({"daily": "00:00-24:00"}, [0, 0, 59]),
    ],
)
def test_shifts(shifts, expected):
    office = {"timezone": "UTC", "hours": {"mon-fri": "10:00-11:00"}, "holidays": ["2026-03-03"]}
    text = config(user("ada", shifts=shifts), calendars={"office": office})
    assert waits(text, 0, 2 * HOUR - 1, 2 * HOUR) == expected


@pytest.mark.parametrize("shifts", ["nope", {"mon": "9-5"}, {"2026-13-01": "09:00-10:00"}, [1]])
def test_wrong_shifts(shifts):
    with pytest.raises(Invalid, match=r"c\.yaml:\d+: shifts"):
        scenario_of(config(user("ada", shifts=shifts)))


def test_work_that_nobody_can_take_ends_the_replay_and_is_named():
    processes = with_route({"skills": "french"}, sla="1h", strategy="clever.scxml")
    text = config(user("ada", shifts={"daily": "09:00-17:00"}), processes=processes)
    trace = trace_from([(0, {}), (1, {"requested_agent": "gone"})])
    found = compare(trace, [scenario_of(text)], Assumptions(), [1], 20).as_json()
    assert [found[key] for key in ("tasks", "unserved", "refused", "sla_met")] == [2, 1, 1, 0]
    assert found["strategies_not_replayed"] == {"General": "clever.scxml"}
    for words in ("clever.scxml is not replayed", "no agent 'gone'", "never taken"):
        assert words in " ".join(found["notices"])


def test_rules_read_the_journey_that_the_trace_shows():
    rules = [{"when": "journey.contacts > 1", "reject": "again"}]
    arrivals = [(n, {"customer_id": name}) for n, name in enumerate("aba")]
    tasks = replay(config("ada", solution={"rules": rules}), arrivals).tasks
    assert [each.status for each in tasks] == ["completed", "completed", "rejected"]


def test_draws_have_the_stated_mean_and_follow_the_seed():
    arrivals = trace_from([(n, {}) for n in range(20_000)]).arrivals
    drawn = Assumptions(60, 30).draw(arrivals, 7)
    assert [sum(each) / 20_000 for each in zip(*drawn, strict=True)] == pytest.approx(
        [60, 30], rel=0.03
    )
    assert Assumptions(60, 30).draw(arrivals, 7) == drawn != Assumptions(60, 30).draw(arrivals, 8)
    assert {patience for _, patience in Assumptions().draw(arrivals, 1)} == {None}


def test_a_confidence_interval_is_students():
    assert Estimate.of([1, 2, 3, 4, 5]) == Estimate(3, pytest.approx(1.963, abs=0.001))


def test_staffing_meets_the_goal_and_no_hour_can_spare_an_agent():
    draw, counts = random.Random(1), {0: 60, 1: 300, 2: 120}
    times = [HOUR * (hour + draw.random()) for hour, n in counts.items() for _ in range(n)]
    arrivals = trace_from([(at, {"handle_s": draw.expovariate(1 / 120)}) for at in times]).arrivals
    lengths, goal = Assumptions().draw(arrivals, 1), Goal.parse("80/20")
    found = StaffingSearch(scenario_of(config("ada")), arrivals, [lengths], goal).run()
    plan = {each.hour: each.agents for each in found}

    def lowest_level(plan):
        hours = [
            [f"{h}:00-{h + 1}:00" for h in plan if plan[h] > n] for n in range(max(plan.values()))
        ]
        text = config(*(user(f"a{n}", shifts={"mon": each}) for n, each in enumerate(hours)))
        rows = [
            (at, {"handle_s": handle})
            for at, (handle, _) in zip(sorted(times), lengths, strict=True)
        ]
        met = [(t.created_at.hour, goal.is_met_by(t)) for t in replay(text, rows).tasks]
        return min(met.count((9 + hour, True)) / n for hour, n in counts.items())

    assert plan[9] < plan[11] < plan[10]
    assert lowest_level(plan) >= 0.8
    assert all(lowest_level(plan | {hour: plan[hour] - 1}) < 0.8 for hour in plan)


def test_staffing_says_where_more_agents_do_not_help():
    arrivals = trace_from([(0, {"handle_s": 100})]).arrivals
    scenario = scenario_of(config("ada", processes=with_route(sla="1m")))
    [hour] = StaffingSearch(scenario, arrivals, [[(100, None)]], Goal.parse("90%")).run()
    assert (hour.level, hour.is_met) == (0, False)


@pytest.fixture
def files(tmp_path):
    rows = "".join(f"2026-03-02 09:{n // 2:02}:00;<b>{n}</b>\n" for n in range(100))
    (tmp_path / "t.csv").write_text(f"when;id\n{rows}")
    (tmp_path / "one.yaml").write_text(config("ada", processes=with_route(sla="10m")))
    (tmp_path / "<i>.yaml").write_text(config("ada", "bo", processes=with_route(sla="10m")))
    (tmp_path / "two.yaml").write_text(centre_of(tenant(), tenant(name="Other", supervisor="otto")))

    def simulate(*more):
        command = ["simulate", "t.csv", "--map", "created_at=when", "--config", *more]
        return run_cli(*command, cwd=tmp_path, env={"PATH": ""})

    return simulate


def test_columns_that_override_or_go_unused_are_named(files, tmp_path):
    (tmp_path / "t.csv").write_text("when,due_at,status,patience\n2026-03-02,2026-03-03,held,5\n")
    notices = files("one.yaml").stderr
    for words in ("gives due_at", "An export", "--map patience_s=patience"):
        assert words in notices


def test_the_command_compares_configurations(files, tmp_path):
    both = ("one.yaml", "--config", "<i>.yaml", "--handle", "40s")
    found = json.loads(files(*both, "--json", "--html", "r.html", "--staff", "90/1m").stdout)
    first, second = found["configurations"]
    assert (found["tasks"], found["completed"], found["abandoned"]) == (100, 100, 0)
    assert found["seeds"] == [1, 2, 3, 4, 5]
    assert found["mean_wait_s"] == first["mean_wait_s"] > second["mean_wait_s"]
    assert -second["difference"]["mean_wait_s"] > second["difference_ci95"]["mean_wait_s"] > 0
    assert found["staffing"][0]["agents"] in (2, 3)
    page = (tmp_path / "r.html").read_text()
    assert "<svg" in page and "&lt;i&gt;.yaml" in page
    assert not any(each in page for each in ("<i>", "src=", "href=", "http"))
    shown = files(*both)
    assert "±" in next(line for line in shown.stdout.splitlines() if line.startswith("Mean wait"))
    assert "log-normal" in shown.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["two.yaml"], "Choose one with --solution"),
        (["two.yaml", "--solution", "Service"], "Choose one with --tenant"),
        (["one.yaml", "--solution", "Servce"], "Did you mean 'Service'"),
        (["one.yaml", "--handle", "soon"], "--handle: expected a duration"),
        (["one.yaml", "--staff", "most"], "--staff: expected a percentage"),
        (["one.yaml", "--from", "7d"], "Give a TRACE file, or --from"),
        (["one.yaml", "--map", "handle_s=id"], "t.csv has no task to replay"),
    ],
)
def test_the_command_names_a_mistake(files, arguments, cause):
    result = files(*arguments)
    assert (result.returncode, cause in result.stderr) == (1, True), result.stderr


@pytest.mark.parametrize(
    ("changes", "is_clear"),
    [
        ([0, 1, 1, 1, 2, 1, 40, 1, 0, 0], True),
        ([0, 0, 0, 40, 0, 0, 0, 0, 0, 0], False),
        ([3, -4, 5, -2, 6, -5, 4, -1, 2, 1], False),
        ([0] * 10, False),
    ],
)
def test_a_change_is_more_than_noise_if_it_holds_through_the_period(changes, is_clear):
    assert _is_clear(changes) == _is_clear([-each for each in changes]) == is_clear
