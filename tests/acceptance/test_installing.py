"""Each way to install, into a virtual environment with nothing but what it declares."""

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


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """Both ways declare the same dependencies, so the second finds them there."""
    folder = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    return folder / "bin"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo_from_another_folder(source, programs, tmp_path):
    pip = [sys.executable, "-m", "pip"]
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
        [package] = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    pip += ["--python", programs / "python"]
    run(*pip, "uninstall", "--yes", "cordboard")
    assert not (programs / "cordboard").exists()
    run(*pip, "install", "--no-compile", "-c", ROOT / "constraints.txt", package)
    (elsewhere := tmp_path / "elsewhere").mkdir()

    command = [programs / "cordboard", "demo", "--for", "10s", "--port", "0"]
    demo = run(*command, cwd=elsewhere, env=clean_environment(PYTHONDONTWRITEBYTECODE=""))
    assert re.search(r"http://127\.0\.0\.1:\d+\nLog in as demo with the password \w+", demo.stdout)
    captured, completed = re.search(r"captured: (\d+), completed: (\d+)", demo.stdout).groups()
    assert int(captured) >= int(completed) > 0
    assert (demo.stderr, list(elsewhere.iterdir())) == ("", [])
