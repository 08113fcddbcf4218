# For `rotorwatch poll`; docs/senders.md lists the other keys.
url: https://pi.example.com/piwebapi
start: 2024-01-01
turbines: [T01, T02]
tags:  # column: PI point or AF attribute, in single quotes
  Power (kW): '\\PISERVER\North.{turbine}.ActivePower'
  Gearbox oil temperature (degC): '\\AFSERVER\Wind\North\{turbine}|Gear oil'
  Ambient temperature (degC):  # or a path for each turbine
    T01: '\\PISERVER\North.Mast.AirTemp'
    T02: '\\PISERVER\North.Mast.AirTemp'
