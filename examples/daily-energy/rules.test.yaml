tests:
  - name: the report comes at seven, and nothing is lost between two days
    steps:
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1000 } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1004.5 } }
      - wait: 1139m
      - expect: nothing
      - wait: 1m
      - expect: 4.5 kWh since yesterday morning
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1006 } }
      - wait: 1d
      - expect: 1.5 kWh since yesterday morning

  - name: a dip, the zeros of a meter that starts and a missing value add nothing
    steps:
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 0 } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1000 } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 999.9 } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1000 } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 0 } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 0 } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: null } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: unavailable } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1002 } }
      - wait: 19h
      - expect: 2.0 kWh since yesterday morning

  - name: a counter that is reset counts on from 0
    steps:
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1000 } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1003 } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 0 } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 0.5 } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 2 } }
      - wait: 19h
      - expect: 5.0 kWh since yesterday morning

  - name: a day without a value has no report, and its energy is not lost
    steps:
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1000 } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1001 } }
      - wait: 19h
      - expect: 1.0 kWh since yesterday morning
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: unavailable } }
      - wait: 2d
      - expect: nothing
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1010 } }
      - wait: 1d
      - expect: 9.0 kWh since yesterday morning

  - name: a daemon that is off at seven reports when it starts, once
    steps:
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1000 } }
      - restart: 1h
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1003 } }
      - restart: 20h
      - expect: 3.0 kWh since yesterday morning
      - restart: 0
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1004 } }
      - wait: 22h
      - expect: 1.0 kWh since yesterday morning

  - name: seven stays seven on a day of 23 hours
    start: 2025-03-29 07:00
    steps:
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1000 } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1001 } }
      - wait: 1379m
      - expect: nothing
      - wait: 1m
      - expect: 1.0 kWh since yesterday morning

  - name: and on a day of 25 hours
    start: 2025-10-25 07:00
    steps:
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1000 } }
      - publish: tele/meter/SENSOR
        payload: { ENERGY: { Total: 1001 } }
      - wait: 1499m
      - expect: nothing
      - wait: 1m
      - expect: 1.0 kWh since yesterday morning
