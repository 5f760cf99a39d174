"""Snapshots, bulk jobs, saved filters, icons, personal settings and login throttling."""

from cordboard.base.migrations.runner import run_script_beside

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    run_script_beside(__file__)
