"""Each tenant's events get their positions under that tenant's own lock."""

from cordboard.base.migrations.runner import run_script_beside

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    run_script_beside(__file__)
