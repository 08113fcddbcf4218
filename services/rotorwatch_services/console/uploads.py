"""Files from the browser. Each is the whole body of a request, as in the API."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from rotorwatch.reading import Payload
from rotorwatch_services.api.auth import AppRuntime, Caller, IngestFarm, ReadFarm
from rotorwatch_services.api.fields import Text
from rotorwatch_services.api.uploads import Accept
from rotorwatch_services.console.pages import FARM_PAGES, render
from rotorwatch_services.farms.records import turbines_of
from rotorwatch_services.uploads import intake
from rotorwatch_services.uploads.batches import Kind

router = APIRouter(prefix=f"{FARM_PAGES}/upload")

_ACCEPT: dict[Kind, Accept] = {
    "scada": intake.accept_scada,
    "failures": intake.accept_failures,
    "status": intake.accept_status,
}
_REJECTED_SHOWN = 10


@router.get("")
def upload_page(request: Request, farm: ReadFarm, runtime: AppRuntime) -> Response:
    with runtime.engine.connect() as db:
        turbines = list(turbines_of(db, farm.id).values())
    limit_mib = runtime.settings.max_body_mib
    return render(request, "upload.html", farm, turbines=turbines, limit_mib=limit_mib)


@router.post("/{kind}")
async def upload(
    request: Request,
    farm: IngestFarm,
    kind: Kind,
    name: Annotated[Text, Query(min_length=1, max_length=1000)],
    key: Caller,
    runtime: AppRuntime,
) -> Response:
    def receive(payload: Payload) -> Response:
        # A browser's media type is a guess from the file's suffix; the content tells better.
        receipt = _ACCEPT[kind](runtime, farm.name, Payload(name, payload.data), key.name)
        rejected = receipt.rejected.head(_REJECTED_SHOWN).to_dict("records")
        return render(request, "receipt.html", farm, receipt=receipt, rejected=rejected)

    return await request.app.state.uploads.take(request, name, receive, is_scada=kind == "scada")
