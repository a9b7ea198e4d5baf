tests:
  - name: from a Thursday afternoon to Friday morning
    start: 2025-03-06 17:59
    steps:
      - publish: plant/press/alarm
        payload: oil pressure low
      - expect: { target: "ntfy:team", message: "press: oil pressure low", priority: 0 }
      - wait: 1m
      - publish: plant/press/alarm
        payload: oil pressure low
      - expect: { target: "ntfy:weeknight", priority: 2 }
      - wait: 13h
      - publish: plant/press/alarm
        payload: oil pressure low
      - expect: { target: "ntfy:weeknight" }

  - name: the weekend on which the clocks go forward is an hour shorter
    start: 2025-03-28 18:00
    steps:
      - publish: plant/oven/alarm
        payload: too hot
      - expect: { target: "ntfy:weekend" }
      - wait: 60h
      - publish: plant/oven/alarm
        payload: too hot
      - expect: { target: "ntfy:weekend" }
      - wait: 1h
      - publish: plant/oven/alarm
        payload: too hot
      - expect: { target: "ntfy:team" }
