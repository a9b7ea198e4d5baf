tests:
  - name: an idle machine, or one whose display is on, is not done
    steps:
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 0 } }
      - wait: 1h
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 6 } }
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 1 } }
      - wait: 1d
      - expect: nothing

  - name: a pause is not the end, and each wash is reported once
    steps:
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 1900 } }
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 2 } }
      - wait: 90s
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 350 } }
      - wait: 20m
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 1 } }
      - wait: 119s
      - expect: nothing
      - wait: 1s
      - expect: The washing is done
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 6 } }
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 0 } }
      - wait: 1d
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 0 } }
      - wait: 1h
      - expect: nothing
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 1900 } }
      - wait: 1h
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 0 } }
      - wait: 2m
      - expect: The washing is done

  - name: a restart forgets neither the wash nor that it was reported
    steps:
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 1900 } }
      - restart: 30m
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 0 } }
      - wait: 2m
      - expect: The washing is done
      - restart: 0
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 0 } }
      - wait: 10m
      - expect: nothing

  - name: a plug without a reading is not at 0 W
    steps:
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: 1900 } }
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: null } }
      - publish: tele/washer/SENSOR
        payload: { ENERGY: { Power: unavailable } }
      - wait: 10m
      - expect: nothing
