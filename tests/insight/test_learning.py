"""A replay that learns from what really happened."""

import json
import random

import pytest
from typer.testing import CliRunner

from cordboard.cli.main import app
from cordboard.insight.simulation.engine import Replay
from cordboard.insight.simulation.figures import wait_s
from tests.support.configs import config, user
from tests.support.replays import scenario_of, trace_from

pytestmark = pytest.mark.no_cover  # Counting lines makes a replay five times slower.

NAMES = [f"a{n}" for n in range(6)]


def test_it_finds_shifts_pauses_and_patience_that_the_configuration_lacks(tmp_path):
    chance = random.Random(1)
    hours = [{"mon-sun": "00:00-24:00" if n < 4 else "09:00-13:00"} for n in range(6)]
    real = scenario_of(config(*(user(n, shifts=h) for n, h in zip(NAMES, hours, strict=True))))
    arrivals = trace_from((chance.uniform(0, 250_000), {}) for _ in range(4000)).arrivals
    talks = [chance.expovariate(1 / 200) for _ in arrivals]
    lengths = [(each + chance.uniform(20, 80), chance.lognormvariate(5.5, 0.6)) for each in talks]
    tasks = Replay(real, arrivals, lengths).run().tasks
    names = {each.id: each.name for each in real.agents}
    (tmp_path / "c.yaml").write_text(config(*NAMES))
    (tmp_path / "log.csv").write_text(
        "created_at,wait_s,handle_s,agent\n"
        + "".join(
            f"{t.created_at:%FT%TZ},{wait_s(t):.0f},"
            + (f"{talk:.0f},{names[t.assigned_to]}\n" if t.assigned_to else ",\n")
            for t, talk in zip(tasks, talks, strict=True)
        )
    )

    def simulate(*flags):
        named = [str(tmp_path / "log.csv"), "--config", str(tmp_path / "c.yaml")]
        return json.loads(CliRunner().invoke(app, ["simulate", *named, "--json", *flags]).stdout)

    learnt, mean = simulate("--learn"), sum(map(wait_s, tasks)) / len(tasks)
    assert learnt["mean_wait_s"] == pytest.approx(mean, rel=0.15)
    assert learnt["abandoned"] == pytest.approx(sum(not t.assigned_to for t in tasks), rel=0.15)
    assert learnt["ci95"]["mean_wait_s"] > 0
    assert simulate()["mean_wait_s"] < mean / 2


async def test_from_a_servers_history(start):
    centre = await start(config("ada", "bo"))
    for _ in range(3):
        await centre.capture()
    for _ in range(3):
        task = await centre.pull("ada")
        await centre.tick("60s")
        await centre.act("ada", task, "complete")
        await centre.tick("30s")
    asked = {"solution": "Service", "from": "1d"}
    assert (await centre.ok("sue", "POST", "/simulations", asked))["max_wait_s"] == 60
    learnt = await centre.ok("sue", "POST", "/simulations", asked | {"learn": True})
    assert learnt["max_wait_s"] == 180


async def test_a_trace_names_no_process_that_has_gone(start):
    centre = await start(config(processes=[{"name": "Old"}, {"name": "Kept"}]))
    for name in ("Old", "Kept"):
        await centre.capture(process=name)
    await centre.apply(config(processes=[{"name": "New"}, {"name": "Kept"}]))
    lines = (await centre.call("sue", "GET", "/trace")).text.splitlines()
    assert [json.loads(each).get("process") for each in lines] == [None, "Kept"]
