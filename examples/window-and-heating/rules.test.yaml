tests:
  - name: airing for a minute is fine, and two minutes are not
    steps:
      - publish: heating/bath
        payload: { mode: heat }
      - publish: home/bath/window
        payload: { state: open }
      - wait: 1m
      - publish: home/bath/window
        payload: { state: closed }
      - publish: home/bath/window
        payload: { state: open }
      - wait: 119s
      - expect: nothing
      - wait: 1s
      - expect: The bath window is open, and the heating is on
      - publish: home/bath/window
        payload: { state: closed }
      - expect: The bath is fine again

  - name: the heating comes on later, and only its own room counts
    steps:
      - publish: home/bath/window
        payload: { state: open }
      - publish: heating/hall
        payload: { mode: heat }
      - wait: 1h
      - expect: nothing
      - publish: heating/bath
        payload: { mode: heat }
      - wait: 2m
      - expect: The bath window is open, and the heating is on
      - publish: heating/bath
        payload: { mode: off }
      - expect: The bath is fine again

  - name: both topics and the alert outlast a restart
    steps:
      - publish: home/bath/window
        payload: { state: open }
      - restart: 1h
      - publish: heating/bath
        payload: { mode: heat }
      - restart: 1m
      - wait: 1m
      - expect: The bath window is open, and the heating is on
      - restart: 0
      - publish: home/bath/window
        payload: { state: open }
      - wait: 5m
      - expect: nothing

  - name: a thermostat that drops out does not clear the alert
    steps:
      - publish: heating/bath
        payload: { mode: heat }
      - publish: home/bath/window
        payload: { state: open }
      - wait: 2m
      - expect: The bath window is open, and the heating is on
      - publish: heating/bath
        payload: unavailable
      - publish: heating/bath
        payload: ""
      - expect: nothing
      - publish: home/bath/window
        payload: { state: closed }
      - expect: The bath is fine again

  - name: a battery report does not hide that the window is open
    steps:
      - publish: home/bath/window
        payload: { state: open }
      - publish: home/bath/window
        payload: { battery: 80 }
      - publish: heating/bath
        payload: { mode: heat }
      - wait: 2m
      - expect: The bath window is open, and the heating is on
