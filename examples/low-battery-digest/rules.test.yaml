tests:
  - name: each low battery is listed once
    steps:
      - publish: zigbee2mqtt/hall-motion
        payload: { battery: 12 }
      - publish: zigbee2mqtt/kitchen-leak
        payload: { battery: 95 }
      - wait: 6h
      - publish: zigbee2mqtt/hall-motion
        payload: { battery: 11 }
      - publish: zigbee2mqtt/garage-door
        payload: { battery: 4 }
      - expect: nothing
      - wait: 18h
      - expect:
          - title: Batteries to replace
            message: |-
              hall-motion: 12%
              garage-door: 4%

  - name: nothing is sent while all is well
    steps:
      - publish: zigbee2mqtt/hall-motion
        payload: { battery: 80 }
      - publish: zigbee2mqtt/lamp
        payload: { state: ON }
      - wait: 7d
      - expect: nothing
