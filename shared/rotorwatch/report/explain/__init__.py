"""Why a part had no alert on a day: the answer, and every figure behind it."""
