import numpy as np
import pandas as pd

from tests.farms import OIL, heated, hourly, overwritten
from tests.models.quick import DATA, FARM, LEARNED_HOURS, fitted


def test_it_is_least_squares_on_load_weather_and_their_averages():
    power, ambient = (DATA.values[0, :, DATA.position(q)] for q in ("power", "ambient_temperature"))
    now = pd.DataFrame({"p": power / 1e3, "p2": (power / 1e3) ** 2, "air": ambient}, dtype=float)
    x = pd.concat([now, now.ewm(halflife=2).mean()], axis=1).assign(one=1.0).to_numpy()
    on = DATA.producing[0]
    learn = on & (np.arange(len(on)) < LEARNED_HOURS)
    slopes = np.linalg.lstsq(x[learn], DATA.measured[0, learn], rcond=None)[0]
    error_k = fitted("linear").predict(DATA)[0, on] - x[on] @ slopes
    assert np.abs(error_k).mean() < 0.3  # the slight ridge; the temperatures vary by over 10 K


def test_temperatures_and_wind_are_not_inputs():
    changed = overwritten(heated(FARM, "T1", [OIL], 5, first=55), "T1", "wind_speed", np.nan, 55)
    model = fitted("linear")
    np.testing.assert_array_equal(model.predict(hourly(changed)), model.predict(DATA))
