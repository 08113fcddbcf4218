"""Baselines learned after repairs, kept so that old data need not be scored again."""

from collections.abc import Iterable, Sequence

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.detection.scoring.baselines import Baseline
from rotorwatch_services.db.tables import baselines
from rotorwatch_services.farms.records import Turbine


def load_baselines(
    db: Connection, turbines: Sequence[Turbine], before: pd.Timestamp
) -> list[Baseline]:
    """Those that were complete by then, and so cannot be changed by later data."""
    names = {turbine.id: turbine.name for turbine in turbines}
    query = baselines.select().where(baselines.c.turbine_id.in_(names)).order_by(baselines.c.id)
    return [
        Baseline(
            *(names[row.turbine_id], row.component, row.repaired_at, row.valid_from),
            *(row.offset_k, row.slope_k or {}),
        )
        for row in db.execute(query.where(baselines.c.valid_from <= before))
    ]


def save_baselines(db: Connection, turbine: Turbine, learned: Iterable[Baseline]) -> None:
    db.execute(baselines.delete().filter_by(turbine_id=turbine.id))
    for baseline in learned:
        if baseline.turbine == turbine.name and baseline.valid_from is not None:
            values = {k: v for k, v in vars(baseline).items() if k != "turbine"}
            db.execute(baselines.insert().values(turbine_id=turbine.id, **values))
