import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from cordboard.base.settings import Settings
from tests.support.configs import tenant
from tests.support.programs import require
from tests.support.server import Server, clean_environment

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]


def test_every_link_leads_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            headings = re.findall("(?m)^#+ (.*)", target.read_text()) if anchor else [""]
            anchors = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in anchors, (page, name, anchor)


def test_the_site_builds_with_no_broken_link_and_can_be_searched(tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(build, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "delete_after" in (tmp_path / "search/search_index.json").read_text()


def test_every_setting_is_described():
    text = "".join(each.read_text() for each in PAGES)
    assert [name for name in Settings.model_fields if f"{name.upper()}`" not in text] == []


def samples(page, language="sh"):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


async def test_the_configuration_in_each_guide_can_be_applied(start):
    centre = await start()
    for page in ("set-up", "chat", "mailbox", "deadlines", "send-tasks", "strategy"):
        acme = tenant(solution={"name": "Repairs"}, processes=[{"name": "Enquiries"}])
        [solution] = acme["solutions"]
        for sample in samples(f"how-to/{page}.md", "yaml"):
            part = YAML(typ="safe").load(sample)
            if "rules" in part:
                solution |= part
            elif "processes" in part:
                [department] = solution["departments"]
                named = {each["name"]: each for each in department["processes"] + part["processes"]}
                department["processes"] = list(named.values())
            elif "oauth" in part:
                acme["channels"]["email"]["support"] = {"solution": "Repairs"} | part
            else:
                acme |= part
            text = re.sub(r"\$\{\w+\}", "whsec_" + "A" * 44, json.dumps({"tenants": [acme]}))
            answer = await centre.try_apply(text, dry_run=True)
            assert answer.is_success, (page, answer.text)


@pytest.fixture
def shell(tmp_path):
    """Runs a page's commands beside the tutorial's server."""
    require(shutil.which("curl"), "curl")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    passwords = {"CORDBOARD_ADMIN_PASSWORD": "change-me", "STAFF_PASSWORD": "change-me-too"}
    flags = ("--config", "examples/centre.yaml", "--charts", "examples/charts")

    def run(blocks):
        script = "".join(blocks).replace("http://127.0.0.1:8080", server.url)
        script = script.replace(".venv/bin", str(Path(sys.executable).parent))
        environment = clean_environment(CORDBOARD_URL=server.url, no_proxy="127.0.0.1")
        environment["PATH"] = f"{Path(sys.executable).parent}:{environment['PATH']}"
        done = subprocess.run(
            ["bash", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    with Server(tmp_path, *flags, environment=passwords, cwd=tmp_path) as server:
        yield run


def test_the_commands_of_each_door_and_guide(shell):
    for page, *promised in [
        ("gms", '"secureKey"', '"interactionId"'),
        ("iwd", '"total_tasks":2', '"total_tasks":0'),
        ("gws", '{"statusCode":0}', '"state":"Ready"'),
        ("context-services", '"service_type":"Repair"'),
        ("ors", '{"id":'),
        ("../looking-ahead", '"expected_s"'),
        ("../how-to/send-tasks", '"priority":300'),
        ("../how-to/try-a-change", "Mean wait"),
        ("../how-to/back-up", "Restored the state"),
    ]:
        output = shell(samples(f"compatibility/{page}.md"))
        assert [words for words in promised if words not in output] == [], output


def test_the_tutorial_does_what_it_says(shell):
    output = shell(samples("tutorial.md")[1:])
    promised = [
        '"process":"Warranty"',
        "lacks the skills warranty >= 4",
        '"disposition":"repaired"',
    ]
    for words in (*promised, "Mean wait", "Applied 1 change", "Restored the state"):
        assert words in output
