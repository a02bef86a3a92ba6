"""The first schema."""

from alembic import op
from sqlalchemy import Boolean, Column, Double, ForeignKey, Index, Integer, LargeBinary, Text, text

revision = "0001"
down_revision = None


def upgrade() -> None:
    _create_tables()
    _make_events_append_only()
    op.execute(f"INSERT INTO logs (id, length, head_hash) VALUES ('service', 0, '{'0' * 64}')")


def _create_tables() -> None:
    op.create_table(
        "logs",
        Column("id", Text, primary_key=True),
        Column("length", Integer, nullable=False),
        Column("head_hash", Text, nullable=False),
    )
    op.create_table(
        "events",
        Column("log_id", Text, ForeignKey("logs.id"), primary_key=True),
        Column("number", Integer, primary_key=True),
        Column("time", Text, nullable=False),
        Column("kind", Text, nullable=False),
        Column("actor", Text, nullable=False),
        Column("reason", Text),
        Column("data", Text, nullable=False),
        Column("salt", Text, nullable=False),
        Column("previous_hash", Text, nullable=False),
        Column("hash", Text, nullable=False),
    )
    op.create_table(
        "trials",
        Column("id", Text, ForeignKey("logs.id"), primary_key=True),
        Column("name", Text, nullable=False),
        Column("design", Text, nullable=False),
        Column("blinded", Boolean, nullable=False),
        Column("created_at", Text, nullable=False),
    )
    op.create_table(
        "allocations",
        Column("trial_id", Text, ForeignKey("trials.id"), primary_key=True),
        Column("sequence", Integer, primary_key=True),
        Column("subject_id", Text, nullable=False),
        Column("code", Text, nullable=False),
        Column("dose", Double, nullable=False),
        Column("dose_given", Double, nullable=False),
        Column("outcome", Double),
        Column("evaluable", Boolean, nullable=False),
        Column("voided", Boolean, nullable=False),
        Index("one_subject_per_code", "trial_id", "code", unique=True),
        Index(
            "one_allocation_per_subject",
            "trial_id",
            "subject_id",
            unique=True,
            sqlite_where=text("NOT voided"),
            postgresql_where=text("NOT voided"),
        ),
    )
    op.create_table(
        "keys",
        Column("id", Text, primary_key=True),
        Column("hash", Text, nullable=False, unique=True),
        Column("name", Text, nullable=False),
        Column("role", Text, nullable=False),
        Column("trial_ids", Text),
        Column("from_setting", Boolean, nullable=False),
        Column("created_at", Text, nullable=False),
        Column("expires_at", Text),
        Column("revoked_at", Text),
    )
    op.create_table(
        "replies",
        Column("key_id", Text, ForeignKey("keys.id"), primary_key=True),
        Column("idempotency_key", Text, primary_key=True),
        Column("fingerprint", Text, nullable=False),
        Column("sealed", Text, nullable=False),
        Column("created_at", Text, nullable=False),
    )
    op.create_table(
        "jobs",
        Column("id", Text, primary_key=True),
        Column("key_id", Text, nullable=False),
        Column("name", Text),
        Column("status", Text, nullable=False, index=True),
        Column("progress", Double, nullable=False),
        Column("error", Text),
        Column("created_at", Text, nullable=False),
        Column("finished_at", Text),
        Column("lease", Text),
        Column("lease_until", Text),
        Column("attempts", Integer, nullable=False),
    )
    op.create_table(
        "job_contents",
        Column("job_id", Text, ForeignKey("jobs.id"), primary_key=True),
        Column("request", Text, nullable=False),
        Column("version", Text),
        Column("chunks_done", Integer, nullable=False),
        Column("tally", LargeBinary),
        Column("results", Text),
    )
    op.create_table(
        "redcap_connections",
        Column("trial_id", Text, ForeignKey("trials.id"), primary_key=True),
        Column("mapping", Text, nullable=False),
        Column("sealed_token", Text, nullable=False),
        Column("sealed_trigger_secret", Text, nullable=False),
        Column("poll_at", Text, nullable=False),
        Column("polled_at", Text),
        Column("retry_at", Text, nullable=False),
        Column("failures", Integer, nullable=False),
        Column("problem", Text),
        Column("lease", Text),
        Column("lease_until", Text),
    )
    op.create_table(
        "redcap_records",
        Column("trial_id", Text, ForeignKey("redcap_connections.trial_id"), primary_key=True),
        Column("record", Text, primary_key=True),
        Column("state", Text, nullable=False),
        Column("problem", Text),
        Column("since", Text, nullable=False),
        Column("triggers", Integer, nullable=False),
        Column("triggers_handled", Integer, nullable=False),
        Column("user_name", Text),
        Column("seen_outcome", Double),
    )


def _make_events_append_only() -> None:
    if op.get_bind().dialect.name == "postgresql":
        op.execute(
            "CREATE FUNCTION refuse_event_change() RETURNS trigger LANGUAGE plpgsql AS "
            "$$ BEGIN RAISE EXCEPTION 'events are append-only'; END $$"
        )
        op.execute(
            "CREATE TRIGGER events_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON events "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_event_change()"
        )
        return
    refuse = "BEGIN SELECT RAISE(ABORT, 'events are append-only'); END"
    op.execute(f"CREATE TRIGGER events_no_update BEFORE UPDATE ON events {refuse}")
    op.execute(f"CREATE TRIGGER events_no_delete BEFORE DELETE ON events {refuse}")
    # INSERT OR REPLACE deletes a row without firing the delete trigger.
    taken = "EXISTS (SELECT 1 FROM events WHERE log_id = NEW.log_id AND number = NEW.number)"
    op.execute(f"CREATE TRIGGER events_no_replace BEFORE INSERT ON events WHEN {taken} {refuse}")
