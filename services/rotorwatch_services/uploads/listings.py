"""A farm's uploads and their rejected rows, a page at a time."""

import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch_services.db import tables
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.sql.paging import Page, Paging, page_of
from rotorwatch_services.sql.queries import matching
from rotorwatch_services.uploads.batches import SUMMARY


def rejected_rows_of(db: Connection, farm: Farm, paging: Paging, kind: str | None = None) -> Page:
    query = matching(tables.rejected_rows.select().filter_by(farm_id=farm.id), kind=kind)
    return page_of(db, query, paging, descending=True)


def uploads_of(db: Connection, farm: Farm, paging: Paging, kind: str | None = None) -> Page:
    query = matching(sa.select(*SUMMARY).filter_by(farm_id=farm.id), kind=kind)
    return page_of(db, query, paging, descending=True)
