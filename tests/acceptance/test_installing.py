"""Each way to install, into a new virtual environment with nothing but what it declares."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.server import clean_environment

ROOT = Path(__file__).parents[2]


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert result.returncode == 0, result.stderr
    return result


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo_from_another_folder(source, tmp_path):
    pip = [sys.executable, "-m", "pip"]
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
        [package] = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    programs = tmp_path / "venv" / "bin"
    pinned = ["--no-compile", "-c", ROOT / "constraints.txt"]
    run(*pip, "--python", programs / "python", "install", *pinned, package)
    (elsewhere := tmp_path / "elsewhere").mkdir()

    command = [programs / "cordboard", "demo", "--for", "10s", "--port", "0"]
    demo = run(*command, cwd=elsewhere, env=clean_environment())
    assert re.search(r"http://127\.0\.0\.1:\d+\nLog in as demo with the password \w+", demo.stdout)
    captured, completed = re.search(r"captured: (\d+), completed: (\d+)", demo.stdout).groups()
    assert int(captured) >= int(completed) > 0
    assert (demo.stderr, list(elsewhere.iterdir())) == ("", [])
