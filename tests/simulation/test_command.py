import pandas as pd
import typer
from typer.testing import CliRunner

from rotorwatch.simulation import simulate
from rotorwatch_services.cli import simulate as command


def test_the_command_writes_the_farm_that_its_options_describe(tmp_path):
    app = typer.Typer()
    app.command()(command.simulate)
    options = "--turbines 2 --days 3 --seed 5 --start 2020-02-28 --failure-rate 0 --format csv"
    options += " --hot-share 1 --types 2 --no-routine-work"
    result = CliRunner().invoke(app, ["--out", str(tmp_path), *options.split()])

    assert result.exit_code == 0
    assert "simulated farm" in result.output
    assert sorted(path.name for path in (tmp_path / "scada").iterdir()) == ["T01.csv", "T02.csv"]
    expected = simulate(
        2, 3, 5, start="2020-02-28", failure_rate=0, hot_share=1, types=2, routine_work=False
    ).scada("T02")
    written = pd.read_csv(tmp_path / "scada" / "T02.csv", parse_dates=["time"])
    pd.testing.assert_frame_equal(written, expected, check_dtype=False)
