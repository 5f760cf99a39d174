import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from cordboard.base.settings import Settings
from tests.support.configs import config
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


def yaml_of(page):
    variables = re.compile(r"\$\{\w+\}")
    texts = (variables.sub("whsec_" + "A" * 44, each) for each in samples(page, "yaml"))
    return [YAML(typ="safe").load(each) for each in texts]


async def test_the_samples_of_configuration_can_be_applied(start):
    centre = await start()
    pages = ("channels.md", "mail.md", "callbacks.md", "looking-ahead.md", "how-to/send-tasks.md")
    parts = [part for page in pages for part in yaml_of(page)]
    for keys in yaml_of("how-to/mailbox.md"):
        parts.append({"channels": {"email": {"support": {"solution": "Repairs"} | keys}}})
    assert len(parts) == 7
    for part in parts:
        await centre.apply(config(solution={"name": "Repairs"}, **part), dry_run=True)


async def test_the_guides_rule_sorts_refunds(start):
    [when] = samples("how-to/set-up.md", "text")
    rules = [{"process": "Enquiries"}, {"when": when, "process": "Refunds"}]
    processes = [{"name": "Enquiries"}, {"name": "Refunds"}]
    centre = await start(config(processes=processes, solution={"rules": rules}))
    tasks = [await centre.capture(data=data) for data in ({"Subject": "My REFUND"}, {})]
    assert [task["process"] for task in tasks] == ["Refunds", "Enquiries"]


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
