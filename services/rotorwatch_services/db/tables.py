"""The schema. A change here needs a migration; a test holds the two together."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import JSON, Boolean, Column, Date, Float, Integer, LargeBinary, Table, Text

from rotorwatch.farm.categories import CATEGORIES
from rotorwatch_services.db.columns import Id, Readings, UtcTime, now

metadata = sa.MetaData(
    naming_convention={
        "pk": "%(table_name)s_pk",
        "fk": "%(table_name)s_%(column_0_name)s_fk",
        "uq": "%(table_name)s_%(column_0_N_name)s_uq",
        "ix": "%(table_name)s_%(column_0_N_name)s_ix",
    }
)


def _table(name: str, *parts: Any) -> Table:
    """A table with an id that is never used twice."""
    return Table(
        name, metadata, Column("id", Id, primary_key=True), *parts, sqlite_autoincrement=True
    )


def _owner(table: str, **options: Any) -> Column[int]:
    name = f"{table.removesuffix('s')}_id"
    options.setdefault("nullable", False)
    return Column(name, Id, sa.ForeignKey(f"{table}.id", ondelete="CASCADE"), **options)


def _required(name: str, kind: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, **options)


def _created() -> Column[Any]:
    return _required("created_at", UtcTime, default=now)


farms = _table(
    "farms",
    _required("name", Text, unique=True),
    _required("config", JSON),  # with the columns inferred so far
    _required("slots", JSON, default=list),  # signal names, by position in samples.readings
    _required("reading_version", Integer, default=0),  # counts up when the mapping is edited
    Column("cleaned_with", Text),  # digest of the settings behind the hourly blocks
    Column("active_model", Integer),  # a version
    Column("judged_until", UtcTime),
    Column("next_scan_at", UtcTime),
    _created(),
    _required("renamed", JSON, server_default="{}"),  # aliases from renaming and merging turbines
    Column("train_until", UtcTime),  # for the model that replaces a withdrawn one
    _required("doubts", JSON, server_default="[]"),  # about the input, as of the last scan
)

turbines = _table(
    "turbines",
    _owner("farms"),
    _required("name", Text),
    _required("first_sample_at", UtcTime),
    _required("last_sample_at", UtcTime),
    Column("retired_at", UtcTime),  # the end of its data when it was retired
    # False while it has come only in uploads that look like another farm's.
    _required("confirmed", Boolean, server_default=sa.true()),
    _required("unlearned", JSON, server_default="{}"),  # hours of data, by signal not yet learned
    Column("waits_for", Text),  # before those are learned, as a sentence
    sa.UniqueConstraint("farm_id", "name"),
)

# Uploads as they were posted, so that they can be read again after a correction.
batches = _table(
    "batches",
    _owner("farms"),
    _required("name", Text),
    Column("media_type", Text),
    _required("digest", Text),  # gains the id once the same body would no longer be a retry
    _required("body", LargeBinary),
    _required("state", Text),  # pending, merged, unreadable, pruned or deleted
    Column("parsed", LargeBinary),  # until merged
    _required("reading_version", Integer),  # the farm's, when it was parsed
    _required("quality", JSON),  # what reading left out: [turbine, signal, reason, samples]
    _created(),
    _required("kind", Text, server_default="scada"),  # or failures, or status
    Column("author", Text),
    # What it holds. Release 0.1.0 did not say: its uploads have nulls, and the farm's whole span.
    Column("rows", Integer),
    Column("turbines", JSON(none_as_null=True)),
    Column("signals", JSON(none_as_null=True)),
    Column("first_at", UtcTime),
    Column("last_at", UtcTime),
    Column("inferred", JSON(none_as_null=True)),  # what reading it added to the farm's config
    _required("warnings", JSON, server_default="[]"),
    _required("suspect", Boolean, server_default=sa.false()),  # another farm's, until confirmed
    Column("deleted_at", UtcTime),
    Column("deleted_by", Text),
    sa.UniqueConstraint("farm_id", "digest"),
    sa.Index(None, "farm_id", "state"),
    sa.Index(None, "farm_id", "kind", "suspect", "first_at"),
    sa.Index(None, "farm_id", "kind", "suspect", "last_at"),
)

rejected_rows = _table(
    "rejected_rows",
    _owner("farms", index=True),
    _required("kind", Text),  # scada, failures or status
    _required("source", Text),
    Column("row", sa.BigInteger),
    _required("reason", Text),
    _required("text", Text),
    _created(),
    Column("batch_id", Id),
)

# No foreign key: checking one for each row would halve the speed of COPY.
samples = Table(
    "samples",
    metadata,
    Column("turbine_id", Id, primary_key=True),
    Column("time", UtcTime, primary_key=True),
    _required("readings", Readings),  # NaN where there is none
    sqlite_with_rowid=False,
)

# A fortnight of one signal. All can be made again from the samples.
hourly_means = Table(
    "hourly_means",
    metadata,
    _owner("turbines", primary_key=True),
    Column("fortnight", Integer, primary_key=True),  # counted from 1970
    Column("slot", Integer, primary_key=True),
    _required("is_direction", Boolean),  # how it was averaged
    _required("content", LargeBinary),  # float32
)

failures = _table(
    "failures",
    _owner("farms"),
    _required("turbine", Text),
    _required("time", UtcTime),
    _required("component", Text),
    _required("remarks", Text),
    Column("batch_id", Id),  # the first upload that holds it, if it came in one
    Column("alert_id", Id),  # the alert whose resolving logged it
    Column("as_read", JSON(none_as_null=True)),  # the four fields above, before any correction
    Column("deleted_after", Id),  # deleted: only an upload later than this one brings it back
    Column("author", Text),
    Column("created_at", UtcTime, default=now),
    sa.Index(None, "farm_id", "time"),
)

status_events = _table(
    "status_events",
    _owner("farms"),
    _required("turbine", Text),
    _required("start", UtcTime),
    Column("end", UtcTime),
    _required("code", Text),
    _required("message", Text),
    _required("severity", Text),
    _required("forced", Boolean),
    _required("component", Text),
    _required("digest", sa.BigInteger),  # of code and message, which may be too long to index
    Column("batch_id", Id),  # the first upload that holds it
    _required("category", Text, server_default=""),
    sa.UniqueConstraint("farm_id", "turbine", "start", "digest"),
)

# Pending work: a stage must redo a turbine, or the farm, from `since`.
marks = _table(
    "marks",
    _owner("farms"),
    _required("stage", Text),
    _owner("turbines", nullable=True),
    _required("since", UtcTime),
    sa.Index(None, "farm_id", "stage", "turbine_id"),
)

# Hourly arrays of one turbine and week. All can be made again from the samples.
blocks = Table(
    "blocks",
    metadata,
    _owner("turbines", primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("start", UtcTime, primary_key=True),
    _required("signals", Text),  # a JSON list of names
    _required("content", LargeBinary),
)

quality = Table(
    "quality",
    metadata,
    _owner("turbines", primary_key=True),
    Column("day", UtcTime, primary_key=True),
    Column("signal", Text, primary_key=True),
    Column("reason", Text, primary_key=True),
    _required("samples", Integer),
)

# TIMELINE_COLUMNS. It can be made again from the samples, the status log and `stop_edits`.
# The views rw_* of revision 0012 read this table, the next, `alerts` and `failures`.
timeline = _table(
    "timeline",
    _owner("turbines"),
    _required("day", Date),
    Column("start", UtcTime),
    Column("end", UtcTime),
    _required("month", Text),  # of `day`, since the databases share no way to tell it
    *(_required(name, Text) for name in ("category", "cause", "code", "message", "component")),
    _required("comment", Text),
    _required("edited", Boolean),
    *(_required(name, Float) for name in ("hours", "produced_mwh", "lost_mwh", "unpriced_hours")),
    sa.Index(None, "turbine_id", "day"),
    sa.Index(None, "turbine_id", "end"),
)

# The rows of availability.csv, kept for SQL clients.
availability_months = Table(
    "availability_months",
    metadata,
    _owner("turbines", primary_key=True),
    Column("month", Text, primary_key=True),
    *(Column(name, Float) for name in ("time_availability", "energy_availability")),
    Column("data_coverage", Float),
    *(Column(f"{category}_hours", Float) for category in ("calm", *CATEGORIES)),
)

stop_edits = _table(
    "stop_edits",
    _owner("turbines", index=True),
    _required("at", UtcTime),
    _required("split", Boolean),
    Column("category", Text),
    _required("comment", Text),
    _required("author", Text),
    _created(),
)

baselines = _table(
    "baselines",
    _owner("turbines", index=True),
    _required("component", Text),
    _required("repaired_at", UtcTime),
    _required("valid_from", UtcTime),
    _required("offset_k", JSON),
    Column("slope_k", JSON(none_as_null=True)),
)

# Daily values of one turbine, component and year.
health = Table(
    "health",
    metadata,
    _owner("turbines", primary_key=True),
    Column("component", Text, primary_key=True),
    Column("year", Integer, primary_key=True),
    _required("content", LargeBinary),
)

models = _table(
    "models",
    _owner("farms"),
    _required("version", Integer),
    _required("name", Text),
    _required("train_until", UtcTime),
    # True while it is trained again whenever data from before `train_until` changes.
    _required("follows_data", Boolean),
    _required("held_out_mae_k", JSON),
    _required("notes", JSON),
    _required("content", LargeBinary),  # a model file
    _created(),
    _required("withdrawn", Boolean, server_default=sa.false()),  # it learned what was since undone
    sa.UniqueConstraint("farm_id", "version"),
)

scans = _table(
    "scans",
    _owner("farms", index=True),
    _required("state", Text),  # queued, running, done or failed
    _required("trigger", Text),  # request or schedule
    Column("stage", Text),
    Column("train_until", UtcTime),  # as asked for
    _required("retrain", Boolean, default=False),
    Column("from_model", Integer),  # the version to use as it is, or to fine-tune
    Column("plan", JSON),
    Column("model_version", Integer),
    Column("error", Text),
    _created(),
    Column("started_at", UtcTime),
    Column("finished_at", UtcTime),
    sa.Index(
        "scans_one_running_ix",
        "farm_id",
        unique=True,
        postgresql_where=sa.text("state = 'running'"),
        sqlite_where=sa.text("state = 'running'"),
    ),
)

steps = _table(
    "steps",
    _owner("scans"),
    _required("stage", Text),
    _owner("turbines", nullable=True),
    _required("attempts", Integer, default=0),
    _required("sent_at", UtcTime, default=now),
    Column("finished_at", UtcTime),
    Column("seconds", Float),
    Column("error", Text),
    _created(),
    sa.Index(None, "scan_id", "finished_at"),
)

tunings = _table(
    "tunings",
    _owner("farms", index=True),
    _required("state", Text),  # running, done or failed
    _required("trials", Integer),
    _required("train_until", UtcTime),
    _required("config", JSON),  # that the search starts from
    Column("error", Text),
    _created(),
    Column("finished_at", UtcTime),
)

trials = _table(
    "trials",
    _owner("tunings"),
    _required("number", Integer),
    _required("attempts", Integer, default=0),
    _required("sent_at", UtcTime, default=now),
    Column("finished_at", UtcTime),
    Column("result", JSON),
    Column("error", Text),
    _created(),
    sa.UniqueConstraint("tuning_id", "number"),
)

level_changes = _table(
    "level_changes",
    _owner("turbines", index=True),
    _required("component", Text),
    _required("time", UtcTime),
    _required("content", JSON),  # a LevelChange
)
change_decisions = _table(
    "change_decisions",
    _owner("turbines", index=True),
    _required("component", Text),
    _required("time", UtcTime),  # of the change
    Column("decision", Text),  # null takes an earlier one back
)
alerts = _table(
    "alerts",
    _owner("farms", index=True),
    _required("turbine", Text),
    _required("component", Text),
    _required("kind", Text),
    _required("severity", Text),
    _required("raised_at", UtcTime),
    Column("closed_at", UtcTime),
    _required("signals", JSON),
    Column("excess_k", Float),
    Column("measured_c", Float),
    Column("expected_c", Float),
    Column("fleet_k", Float),
    _required("summary", Text),
    Column("peak_excess_k", Float),
    Column("peak_severity", Text),
    Column("above_fleet_k", Float),
    Column("size", Float),
    Column("unit", Text),
    Column("size_limit", Float),
    Column("size_before", Float),
    Column("began_at", UtcTime),
    Column("status_code", Text),
    Column("peak_size", Float),
    Column("latest_size", Float),
    Column("lost_mwh", Float),
    Column("weekly_loss_mwh", Float),
    Column("lost_eur", sa.BigInteger),
    Column("weekly_loss_eur", sa.BigInteger),
    Column("lost_hours", Float),
    Column("stop_count", Integer),
    Column("rule", Text),
    Column("assessment", JSON(none_as_null=True)),
    _required("assessed", Boolean, default=False),  # False while a new assessment is pending
    Column("heavy_opinions", JSON(none_as_null=True)),  # an InferenceResult, until it is used
    # What people made of it: new, acknowledged, snoozed, resolved or dismissed.
    _required("state", Text, default="new"),
    Column("outcome", Text),
    # Corrected data no longer supports it. It is kept, with its comments.
    _required("withdrawn", Boolean, default=False),
    _created(),
    Column("snoozed_until", UtcTime),
    Column("announced", JSON(none_as_null=True)),  # the highest Peak that events have told of
    Column("set_aside", JSON(none_as_null=True)),  # its state and Peak when a person did so
    Column("finding", JSON(none_as_null=True)),  # what an inspection found: a Finding
    Column("booking", JSON(none_as_null=True)),  # its job, once ordered: a BookedJob
    Column("assignee", Text),
    Column("due", Date),  # a day in the farm's zone
    _required("trend", Text, server_default="steady"),
    _required("priority", Text, server_default="plan"),
    Column("act_since", UtcTime),
)

# What diagnosis and remaining life have learned from a farm, and on what basis.
diagnosis_models = Table(
    "lessons",
    metadata,
    _owner("farms", primary_key=True),
    _required("model_version", Integer),
    _required("log_entries", Integer),  # their checksum
    _required("learned_until", UtcTime),
    _required("content", LargeBinary),  # safetensors
)

# The weather that a farm's maintenance is planned on. Only the latest is kept.
forecasts = Table(
    "forecasts",
    metadata,
    _owner("farms", primary_key=True),
    _required("content", LargeBinary),  # Parquet
    _created(),
)

alert_actions = _table(
    "alert_actions",
    _owner("alerts", index=True),
    _required("action", Text),
    _required("author", Text),
    _required("comment", Text),
    _created(),
)

# Who corrected what, and when. Only the record of its deletion outlasts a farm.
changes = _table(
    "changes",
    _owner("farms", nullable=True, index=True),
    _required("farm", Text),
    _required("action", Text),
    _required("detail", Text),
    _required("author", Text),
    _created(),
)

notices = _table(
    "notices",
    _owner("farms", index=True),
    Column("turbine", Text),  # null for the whole farm
    _required("message", Text),
    _required("raised_at", UtcTime, default=now),
    Column("closed_at", UtcTime),
)

webhooks = _table(
    "webhooks",
    _owner("farms", index=True),
    _required("url", Text),
    _required("secret", Text),
    _created(),
)

channels = _table(
    "channels",
    _owner("farms", index=True),
    _required("url", Text),  # Apprise's, with its passwords and tokens
    _required("service", Text),  # what may be shown of it
    _required("name", Text, default=""),
    _required("console_url", Text),  # where it was added, for links without ROTORWATCH_PUBLIC_URL
    _required("least_severity", Text, default="low"),
    Column("digest_hour", Integer),  # on the farm's clock; null for no digest
    _required("digest_only", Boolean, default=False),
    _required("digest_since", UtcTime, default=now),  # the last digest, or the choice of its hour
    _created(),
    Column("report_day", Integer),  # of the month; null for no monthly report
    Column("report_since", UtcTime, default=now),  # the last report, or the choice of its day
    _required("least_priority", Text, server_default="watch"),
)

# Each is for a webhook or for a channel.
deliveries = _table(
    "deliveries",
    _owner("webhooks", nullable=True, index=True),
    _required("event", Text),
    _required("payload", JSON),
    _required("attempts", Integer, default=0),
    # Null once delivered or given up, and while it is held back until a scan ends.
    Column("due_at", UtcTime, default=now, index=True),
    Column("delivered_at", UtcTime),
    Column("error", Text),
    _created(),
    _owner("channels", nullable=True, index=True),
)

# Keys that have posted SCADA without one usable value.
empty_senders = Table(
    "empty_senders",
    metadata,
    _owner("farms", primary_key=True),
    Column("name", Text, primary_key=True),
    _required("batches", Integer),  # such batches in a row; 0 after one with values
    _required("reason", Text),
    _required("last_at", UtcTime),
    _required("notice_due_at", UtcTime),
    _owner("notices", nullable=True),  # its latest
)

api_keys = _table(
    "api_keys",
    _required("name", Text),
    _required("digest", Text, unique=True),
    Column("farm", Text),  # null for every farm
    _required("role", Text),
    _created(),
    Column("revoked_at", UtcTime),
)

# A user has at most one of an invitation, a password, and an account at an OpenID provider.
users = _table(
    "users",
    _required("name", Text),
    _required("folded_name", Text, unique=True),  # so that no two names differ only in case
    Column("email", Text, unique=True),  # in lower case
    Column("invitation_digest", Text, unique=True),
    Column("invitation_expires_at", UtcTime),
    Column("password_hash", Text),
    Column("password_farms", JSON(none_as_null=True)),  # all that it opens; null for every farm
    Column("issuer", Text),
    Column("subject", Text),
    _created(),
    Column("signed_in_at", UtcTime),
    Column("disabled_at", UtcTime),
    sa.UniqueConstraint("issuer", "subject"),
)

user_roles = Table(
    "user_roles",
    metadata,
    _owner("users", primary_key=True),
    Column("farm", Text, primary_key=True),  # a name, or "*" for every farm
    Column("from_groups", Boolean, primary_key=True),  # replaced at each single sign-on
    _required("role", Text),
)

# Passwords tried for an account since the last right one, also for names that nobody has.
password_attempts = Table(
    "password_attempts",
    metadata,
    Column("account", Text, primary_key=True),  # a browser that has signed in to it counts apart
    _required("attempts", Integer),
    _required("expires_at", UtcTime, index=True),
)

# Who is signed in to the console. Only the digest of a cookie is kept.
sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    _owner("api_keys", nullable=True),
    Column("admin_seal", Text),  # ties it to ROTORWATCH_ADMIN_KEY, or to a user's credential
    _required("expires_at", UtcTime),
    _owner("users", nullable=True),
)
