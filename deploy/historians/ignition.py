# An Ignition project library script (Jython 2.7). A gateway timer calls send(key) every minute.
# ruff: noqa: B905, F821

client = system.net.httpClient()  # heavy, so made once
URL = "https://rotorwatch.example.com/v1/farms/north/scada"
PATHS = ["[default]North/T01/ActivePower", "[default]North/T01/GearOilTemp"]


def send(key):
    now = system.date.toMillis(
        system.date.now()
    )  # a tag's own timestamp is that of its last change
    rows = [
        {"tag": path.split("]")[1], "time": now, "value": read.value}
        for path, read in zip(PATHS, system.tag.readBlocking(PATHS))
        if read.quality.isGood()
    ]
    headers = {"Authorization": "Bearer " + key, "Content-Type": "application/json"}
    reply = client.post(URL, data=system.util.jsonEncode(rows), headers=headers)
    if not reply.good:
        system.util.getLogger("rotorwatch").warn(reply.text)
