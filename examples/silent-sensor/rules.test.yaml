start: 2025-03-03 08:00
tests:
  - name: one sensor of two goes quiet and comes back
    steps:
      - publish: tele/boiler/SENSOR
        payload: { Temperature: 61 }
      - publish: tele/attic/SENSOR
        payload: { Temperature: 12 }
      - wait: 20m
      - publish: tele/boiler/SENSOR
        payload: { Temperature: 62 }
      - expect: nothing
      - wait: 10m
      - expect: attic has been silent since 08:00
      - publish: tele/attic/SENSOR
        payload: { Temperature: 13 }
      - expect: attic is back

  - name: reminds once a day
    steps:
      - publish: tele/attic/SENSOR
        payload: { Temperature: 12 }
      - wait: 2d
      - expect:
          - attic has been silent since 08:00
          - attic has been silent since 08:00
