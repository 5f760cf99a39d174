"""A supervisor who comes in by their groups stays narrowed."""

from cordboard.base.migrations.runner import run_script_beside

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    run_script_beside(__file__)
