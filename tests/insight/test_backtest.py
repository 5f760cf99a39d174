import csv
import json
import random
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from cordboard.cli.main import app
from cordboard.insight.forecast.backtest import estimates_for
from cordboard.insight.simulation.habits import Call

pytestmark = pytest.mark.no_cover  # Counting lines makes a replay five times slower.


def backtest(*arguments):
    return CliRunner().invoke(app, ["backtest", *map(str, arguments)])


def test_on_the_banks_second_week(shared, tmp_path):
    log, out = shared / "data/bank-calls.csv", tmp_path / "out.csv"
    maps = ["--map", "created_at=arrived_at", "--map", "process=type"]
    week = json.loads(backtest(log, *maps, "--json", "--rows", out).stdout)["weeks"][1]
    assert week["rmse_s"] <= 0.68 * week["last_served_rmse_s"]
    assert 0.07 <= week["above"] <= 0.13
    assert week["below"] <= 0.13
    rows = list(csv.reader(out.read_text().splitlines()))
    assert (rows[0], len(rows)) == (["expected_s", "low_s", "high_s"], 16_016)
    assert all(0 <= float(low) <= float(mid) <= float(high) for mid, low, high in rows[1:])


def test_no_forecast_knows_what_came_later_or_how_an_open_call_would_end():
    chance = random.Random(1)

    def outcome(call, least_wait_s=0):
        is_served = chance.random() < 0.8
        return replace(
            call,
            wait_s=least_wait_s + chance.randrange(120),
            handle_s=chance.randrange(300) if is_served else None,
            agent=chance.choice("abcd") if is_served else None,
        )

    times = sorted(chance.randrange(20_000) for _ in range(800))
    calls = [
        outcome(Call(at, 0, 0, chance.randrange(3), None, chance.choice("xy"))) for at in times
    ]
    before = estimates_for(calls)
    for cut in (50, 400, 700):
        now, changed = calls[cut].at, []
        for number, call in enumerate(calls):
            if number >= cut:
                changed.append(outcome(call))
            elif call.at + call.wait_s > now:
                changed.append(outcome(call, now - call.at + 1))
            elif call.handle_s is not None and call.at + call.wait_s + call.handle_s > now:
                changed.append(replace(call, handle_s=call.handle_s + 500))
            else:
                changed.append(call)
        after = estimates_for(changed)
        assert changed[:cut] != calls[:cut]
        assert after[: cut + 1] == before[: cut + 1]
        assert after[cut + 1 :] != before[cut + 1 :]


def test_rows_keep_their_order_and_a_mistake_is_named(tmp_path):
    log, out = tmp_path / "log.csv", tmp_path / "out.csv"
    log.write_text(
        "created_at,wait_s,handle_s\n2026-03-02 09:01,40,\n2026-03-02 09:02,-1,5\n"
        "2026-03-02 09:00,0,200\n"
    )
    result = backtest(log, "--rows", out)
    assert "Line 3 is left out: wait_s must be from 0" in result.stderr
    second, bad, first = out.read_text().splitlines()[1:]
    assert (bad, first != second) == (",,", True)
    log.write_text("created_at,wait_s,handle_s\n2026-03-02 09:00,0:01:07,5\n")
    assert "Each wait_s of log.csv must be a plain number" in str(backtest(log).exception)
    log.write_text("created_at,wait_s,handle_s\n2026-03-02 09:00,7,0\n2026-03-02 09:01,7,9\n")
    assert "handle_s 0 count as served" in backtest(log).stderr
    log.write_text("when,handle_s\n2026-03-02 09:00,5\n")
    assert "--map created_at=COLUMN" in str(backtest(log).exception)
