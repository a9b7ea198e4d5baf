tests:
  - name: only its own bit fires and clears it
    steps:
      - publish: inverter/status
        payload: { faults: 11 }
      - expect: nothing
      - publish: inverter/status
        payload: { faults: 15 }
      - publish: inverter/status
        payload: { faults: 4 }
      - expect: The inverter is too hot
      - publish: inverter/status
        payload: { faults: 3 }
      - expect: The inverter has cooled down

  - name: the word may be a text, and an unknown one clears nothing
    steps:
      - publish: inverter/status
        payload: { faults: "4" }
      - expect: The inverter is too hot
      - publish: inverter/status
        payload: { faults: null }
      - publish: inverter/status
        payload: { faults: unavailable }
      - restart: 0
      - expect: nothing
      - publish: inverter/status
        payload: { faults: 0 }
      - expect: The inverter has cooled down
