"""A farm's notices of silence, a page at a time."""

from sqlalchemy import Connection

from rotorwatch_services.db import tables
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.sql.paging import Page, Paging, page_of
from rotorwatch_services.sql.queries import open_or_closed


def notices_of(db: Connection, farm: Farm, paging: Paging, still_open: bool | None = None) -> Page:
    query = tables.notices.select().filter_by(farm_id=farm.id)
    return page_of(db, open_or_closed(query, still_open), paging, descending=True)
