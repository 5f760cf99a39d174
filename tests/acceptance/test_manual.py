import re
import shutil
import subprocess
import sys
from pathlib import Path

from cordboard.base.settings import Settings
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


def test_every_setting_is_described():
    text = "".join(each.read_text() for each in PAGES)
    assert [name for name in Settings.model_fields if f"{name.upper()}`" not in text] == []


def test_the_tutorial_does_what_it_says(tmp_path):
    require(shutil.which("curl"), "curl")
    _, *blocks = re.findall("```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    passwords = {"CORDBOARD_ADMIN_PASSWORD": "change-me", "STAFF_PASSWORD": "change-me-too"}
    with Server(
        tmp_path, "--config", "examples/centre.yaml", environment=passwords, cwd=tmp_path
    ) as server:
        script = "".join(blocks).replace("http://127.0.0.1:8080", server.url)
        script = script.replace(".venv/bin", str(Path(sys.executable).parent))
        environment = clean_environment(CORDBOARD_URL=server.url, no_proxy="127.0.0.1")
        run = subprocess.run(
            ["bash", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
    assert run.returncode == 0, run.stderr
    promised = [
        '"process":"Warranty"',
        "lacks the skills warranty >= 4",
        '"disposition":"repaired"',
    ]
    for words in (*promised, "Mean wait", "Applied 1 change", "Restored the state"):
        assert words in run.stdout
