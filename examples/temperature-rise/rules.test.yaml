tests:
  - name: a quick rise is reported once, also after a dip
    steps:
      - publish: sensors/attic
        payload: { temperature: 22 }
      - wait: 2m
      - publish: sensors/attic
        payload: { temperature: 20.3 }
      - wait: 4m
      - publish: sensors/attic
        payload: { temperature: 25.2 }
      - expect: nothing
      - wait: 2m
      - publish: sensors/attic
        payload: { temperature: 25.3 }
      - expect: The attic has warmed by 5.0 degrees in ten minutes
      - publish: sensors/attic
        payload: { temperature: 27 }
      - expect: nothing
      - wait: 15m
      - publish: sensors/attic
        payload: { temperature: 27 }
      - wait: 1m
      - publish: sensors/attic
        payload: { temperature: 33 }
      - expect: The attic has warmed by 6.0 degrees in ten minutes

  - name: a slow rise, a fall and a colder room are not
    steps:
      - publish: sensors/cellar
        payload: { temperature: 8 }
      - publish: sensors/attic
        payload: { temperature: 20 }
      - wait: 6m
      - publish: sensors/attic
        payload: { temperature: 23 }
      - wait: 6m
      - publish: sensors/attic
        payload: { temperature: 26 }
      - wait: 6m
      - publish: sensors/attic
        payload: { temperature: 15 }
      - expect: nothing

  - name: an unknown reading is not 0, and a restart keeps the readings
    steps:
      - publish: sensors/attic
        payload: { temperature: unavailable }
      - publish: sensors/attic
        payload: { temperature: 20 }
      - publish: sensors/attic
        payload: { temperature: null }
      - restart: 5m
      - publish: sensors/attic
        payload: { temperature: 26 }
      - expect: The attic has warmed by 6.0 degrees in ten minutes

  - name: the hour that daylight saving skips is no time
    start: 2025-03-30 01:58
    steps:
      - publish: sensors/attic
        payload: { temperature: 20 }
      - wait: 4m
      - publish: sensors/attic
        payload: { temperature: 26 }
      - expect: The attic has warmed by 6.0 degrees in ten minutes
