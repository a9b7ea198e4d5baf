tests:
  - name: only the door that stays open is reported
    steps:
      - publish: zigbee2mqtt/doors/garage
        payload: { contact: false }
      - publish: zigbee2mqtt/doors/front
        payload: { contact: false }
      - wait: 30s
      - publish: zigbee2mqtt/doors/front
        payload: { contact: true }
      - wait: 10m
      - expect: The garage door has been open for ten minutes
      - publish: zigbee2mqtt/doors/garage
        payload: { contact: true }
      - expect: The garage door is shut

  - name: a battery report does not count as shutting the door
    steps:
      - publish: zigbee2mqtt/doors/garage
        payload: { contact: false }
      - wait: 5m
      - publish: zigbee2mqtt/doors/garage
        payload: { battery: 80 }
      - wait: 5m
      - expect: The garage door has been open for ten minutes
