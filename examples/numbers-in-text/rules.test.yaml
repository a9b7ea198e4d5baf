tests:
  - name: commas and units are read
    steps:
      - publish: raw/porch/temperature
        payload: 21,5
      - publish: raw/porch/temperature
        payload: 42 F
      - publish: raw/porch/temperature
        payload: -3,5 °C
      - publish: raw/porch/temperature
        payload: -4°F
      - publish: raw/porch/temperature
        payload: 0
      - expect:
          - 21.5
          - 5.6
          - -3.5
          - -20.0
          - 0.0

  - name: what has no number, or several, is left out
    steps:
      - publish: raw/porch/temperature
        payload: unavailable
      - publish: raw/porch/temperature
        payload: E01
      - publish: raw/porch/temperature
        payload: 12:30
      - publish: raw/porch/temperature
        payload: ""
      - expect: nothing
