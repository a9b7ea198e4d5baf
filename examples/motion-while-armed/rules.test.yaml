tests:
  - name: motion counts from arming to disarming, once in five minutes
    steps:
      - publish: alarm/state
        payload: disarmed
      - publish: motion/hall
        payload: { occupancy: true }
      - publish: alarm/state
        payload: armed
      - publish: motion/hall
        payload: { occupancy: false }
      - expect: nothing
      - publish: motion/hall
        payload: { occupancy: true }
      - publish: motion/hall
        payload: { occupancy: true }
      - publish: motion/cellar
        payload: { occupancy: true }
      - expect:
          - Motion in the hall
          - Motion in the cellar
      - publish: alarm/state
        payload: disarmed
      - wait: 10m
      - publish: motion/hall
        payload: { occupancy: true }
      - expect: nothing

  - name: an alarm that was never heard, or was emptied, is not armed
    steps:
      - publish: motion/hall
        payload: { occupancy: true }
      - publish: alarm/state
        payload: armed
      - publish: alarm/state
        payload: ""
      - publish: motion/hall
        payload: { occupancy: true }
      - expect: nothing

  - name: it is still armed after a restart
    steps:
      - publish: alarm/state
        payload: armed
      - restart: 7d
      - publish: motion/hall
        payload: { occupancy: true }
      - expect: Motion in the hall
