import tracemalloc

import pytest

from rotorwatch.errors import InputError
from rotorwatch.reading import limits

HEADER = "turbine,time,power\n"


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(limits, "MEMORY_FLOOR_BYTES", 2**19)
    monkeypatch.setattr(limits, "MEMORY_MULTIPLE", 0)
    monkeypatch.setattr(limits, "REJECTED_ROWS_LISTED", 100)


def test_a_flood_of_bad_rows_is_counted_exactly_in_little_memory(read, small_pieces):
    read(HEADER + "T,x,1\n")  # so that nothing is imported while memory is traced
    data = (HEADER + "T,x,1\n" * 100_000).encode()
    tracemalloc.start()
    scada = read(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(scada.rejected) == 100
    assert any(note.startswith("100000 rows left out") for note in scada.notes)
    assert peak < 4 * len(data)


def test_a_file_read_in_pieces_keeps_its_rows_and_line_numbers(read, small_pieces):
    rows = [f'T1,{1_700_000_000 + 600 * n},{n % 9},"a\nb"\n' for n in range(8000)]
    scada = read("turbine,time,power,remark\n" + "".join(rows) + "T1,never,1,c\n")
    assert scada.turbines["T1"]["power"].tolist() == [n % 9 for n in range(8000)]
    assert scada.rejected["row"].tolist() == [16_002]


@pytest.mark.parametrize("text", ["[" + "{}," * 600_000 + "{}]", "a b=1 1\n" * 600_000], ids="jl")
def test_a_flood_of_empty_records_is_refused(read, text):
    with pytest.raises(InputError, match="under 20 bytes each"):
        read(text)
