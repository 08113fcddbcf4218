"""Whatever is done to a file, it is read or refused with an InputError."""

import os
import random
from contextlib import suppress

import pytest

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import Payload, read_failures, read_scada, read_status

ROUNDS = int(os.environ.get("ROTORWATCH_FUZZ_ROUNDS", "40"))
TIMES = [f"2023-05-15 00:{minute}0" for minute in range(4)]


def rows(header, row):
    return header + "".join("\n" + row.format(t=time, n=n) for n, time in enumerate(TIMES))


SAMPLES = {
    "wide": (
        read_scada,
        rows("Site,Turbine,Time,Power (kW),Gear temp max", "A,T1,{t},1{n}.5,5{n}"),
    ),
    "german": (
        read_scada,
        rows("# Turbine: A\nDatum;Zeit (x);Leistung", "15.05.2023;0{n}:10;1,{n}"),
    ),
    "headings": (read_scada, rows("time,kw_1,temp_1,kw_2,temp_2 (4)", "{t},1,2,3,{n}")),
    "long": (read_scada, rows("tag,time,value,unit,quality", "N/T1/Power,{t}Z,{n},kW,192")),
    "json": (
        read_scada,
        rows("", '{{"turbine":"T1","time":"{t}","values":{{"power":[{n}],"ws":2}}}}'),
    ),
    "grid": (read_scada, '{"columns":["turbine","time","power"],"data":[["T1",1700000000,1]]}'),
    "lines": (read_scada, rows("", 'scada,turbine=T1 power={n}i,s="a b" 170000000{n}')),
    "failures": (
        read_failures,
        rows("WTG;Date;Type;Where;Text", "T1;{t};Preventive;Gearbox;Oil {n}"),
    ),
    "states": (
        read_status,
        rows("Turbine,Time,Main Status,Text,FaultMsg", "T1,{t},{n},Hot 9°C,TRUE"),
    ),
    "periods": (
        read_status,
        rows("Site,WEA,Start,End,x,y,Duration", "A,T1,{t},{t},on,fault a,1:0{n}"),
    ),
}
SPLINTERS = [
    *(bytes([byte]) for byte in b"\x00\xff\n\r\t ,;:\"'\\=#[]{}()/-+.0"),
    *(text.encode() for text in ("9" * 25, "1e999", "nan", "null", "²", "温", "\u0663", "\\ud800")),
    *(b"01/02/2023", b"0000-00-00", b"time", b"turbine", b"value", b"T2", b"off", b"\xff\xfe"),
]


def mutated(data, dice):
    for _ in range(dice.choice((1, 1, 2, 4))):
        start = dice.randrange(len(data) + 1)
        end = start + dice.choice((0, 1, 3, 12, 80))
        piece, splinter = data[start:end], dice.choice(SPLINTERS)
        if piece and dice.random() < 0.3:  # in every row alike
            data = data.replace(piece, dice.choice((b"", splinter)))
        else:
            data = data[:start] + dice.choice((b"", piece * 2, splinter)) + data[end:]
    return data


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_raises_nothing_but_input_errors(name):
    (read, text), dice = SAMPLES[name], random.Random(name)
    assert read([Payload("T9.csv", text.encode())], FarmConfig()).rejected.empty
    for _ in range(ROUNDS):
        data = mutated(text.encode(), dice)
        try:
            with suppress(InputError):
                read([Payload("T9.csv", data)], FarmConfig(timezone="Europe/Berlin"))
        except Exception as error:
            error.add_note(repr(data))
            raise
