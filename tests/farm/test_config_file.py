import pytest

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.config_file import dump_config, load_config
from tests.farms import CONFIG


@pytest.fixture
def load(tmp_path):
    def from_text(text):
        (tmp_path / "farm.yaml").write_text(text, encoding="utf-8")
        return load_config(tmp_path / "farm.yaml")

    return from_text


def test_a_written_config_reads_back_the_same(load):
    assert load(dump_config(CONFIG)) == CONFIG


def test_an_empty_file_means_the_defaults(load):
    assert load("") == FarmConfig()


def test_a_farm_can_add_a_component(load):
    config = load(
        "extra_components: [yaw]\ncolumns: {Y: {signal: y, quantity: temperature, component: yaw}}"
    )
    assert config.signals["y"].monitored


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alerts: {flor_k: 3}", "alerts.flor_k: unknown key"),
        ("timezone: Mars/Olympus", "unknown time zone 'Mars/Olympus'"),
        ("a: [", "not valid YAML"),
        ("filter: {level_weights: [1]}", "one positive weight"),
        ("columns: {X: {signal: x, quantity: temperature, component: yaw}}", "extra_components"),
        ("name: !!python/object/apply:os.getcwd []", "not valid YAML"),
    ],
)
def test_a_mistake_is_named_with_its_file(load, text, message):
    with pytest.raises(InputError, match=rf"farm\.yaml: .*{message}"):
        load(text)
