import pickle

import pytest

from rotorwatch.detection import model_file
from rotorwatch.detection.training import train
from rotorwatch.errors import InputError
from tests.farms import CONFIG, NO_FAILURES, NO_STATUS, day, hourly, toy_farm


@pytest.mark.parametrize("content", [b"", b"not a model", pickle.dumps({"weights": []})])
def test_another_file_is_refused(content):
    with pytest.raises(InputError, match=r"old\.pt: is not a Rotorwatch model"):
        model_file.load_detector(content, "old.pt")


def test_a_newer_format_is_refused(monkeypatch):
    detector = train(hourly(toy_farm(1, 30)), NO_FAILURES, NO_STATUS, CONFIG, day(30))
    with monkeypatch.context() as future:
        future.setattr(model_file, "FORMAT", model_file.FORMAT + 1)
        content = model_file.dump_detector(detector)
    with pytest.raises(InputError, match="newer Rotorwatch"):
        model_file.load_detector(content)
