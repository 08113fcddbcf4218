"""Assessments as JSON: in assessments.json, the database and the API."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic_core import to_jsonable_python

from rotorwatch.assessment.assessment import Assessment, InferenceResult
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.diagnosis.combine import Cause, Diagnosis
from rotorwatch.diagnosis.votes import MethodResult, PastEpisode, Vote
from rotorwatch.errors import InputError
from rotorwatch.prognosis.life import QUANTILES, Life

Record = dict[str, Any]

FILE_NAME = "assessments.json"
_FORMAT = 1
_TIMES = {"as_of", "start", "end", "raised_at", "closed_at"}


def as_record(value: Alert | Assessment | InferenceResult) -> Record:
    return to_jsonable_python(value, inf_nan_mode="null")


def assessment_from(record: Record) -> Assessment:
    diagnosis = _fields(record["diagnosis"], causes=Cause, similar=PastEpisode)
    return Assessment(Diagnosis(**diagnosis), Life(**_fields(record["life"])))


def inference_from(record: Record) -> InferenceResult:
    opinion = MethodResult(**_fields(record["discovery"], votes=Vote, similar=PastEpisode))
    return InferenceResult(opinion, record["life"] and Life(**_fields(record["life"])))


def write_assessments(assessments: Mapping[Alert, Assessment], folder: Path) -> None:
    items = [{"alert": as_record(alert), **as_record(each)} for alert, each in assessments.items()]
    content = {"format": _FORMAT, "quantiles": QUANTILES, "items": items}
    text = json.dumps(content, indent=1, ensure_ascii=False)
    (folder / FILE_NAME).write_text(text, encoding="utf-8")


def read_assessments(folder: Path) -> dict[Alert, Assessment]:
    """From a scan's output folder, in the order raised."""
    path = folder / FILE_NAME
    advice = "give the --out folder of a scan by this version"
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != _FORMAT:
            raise InputError(f"{path}: has format {content['format']!r}; {advice}.")
        return {Alert(**_fields(item["alert"])): assessment_from(item) for item in content["items"]}
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}; {advice}.") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: is damaged ({error!r}); {advice}.") from None


def _fields(record: Record, **item_types: type) -> Record:
    """Times as Timestamps and lists as tuples, of `item_types` where given."""

    def restored(name: str, value: Any) -> Any:
        if name in item_types:
            return tuple(item_types[name](**_fields(item)) for item in value)
        if name in _TIMES and value is not None:
            return pd.Timestamp(value).tz_convert("UTC")
        return tuple(value) if isinstance(value, list) else value

    return {name: restored(name, value) for name, value in record.items()}
