"""Add what release 1.1 stores."""

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    pass
