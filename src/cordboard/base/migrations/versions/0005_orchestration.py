"""Durable sessions of charts."""

from cordboard.base.migrations.runner import run_script_beside

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    run_script_beside(__file__)
