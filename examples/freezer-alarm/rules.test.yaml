tests:
  - name: fires after five warm minutes, reminds, and clears
    steps:
      - publish: zigbee2mqtt/cellar/freezer
        payload: { temperature: -8 }
      - wait: 4m
      - publish: zigbee2mqtt/cellar/freezer
        payload: { temperature: -6.5 }
      - expect: nothing
      - wait: 1m
      - expect:
          - target: ntfy
            title: Freezer
            message: The cellar freezer is at -6.5 °C
            severity: failure
      - wait: 1h
      - expect: The cellar freezer is at -6.5 °C
      - publish: zigbee2mqtt/cellar/freezer
        payload: { temperature: -12 }
      - expect: nothing
      - publish: zigbee2mqtt/cellar/freezer
        payload: { temperature: -18 }
      - expect:
          - message: The cellar freezer is cold again
            severity: success

  - name: a lid that is open for a minute is no alarm
    steps:
      - publish: zigbee2mqtt/cellar/freezer
        payload: { temperature: -5 }
      - wait: 1m
      - publish: zigbee2mqtt/cellar/freezer
        payload: { temperature: -17 }
      - wait: 1d
      - expect: nothing
