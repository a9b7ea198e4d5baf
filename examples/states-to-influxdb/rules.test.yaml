tests:
  - name: words become numbers
    steps:
      - publish: home/lamp/state
        payload: ON
      - publish: home/gate/state
        payload: closed
      - expect:
          - target: influxdb:states
            message: value=1
            data: { device: lamp }
          - target: influxdb:states
            message: value=0
            data: { device: gate }

  - name: repeats and unknown words are left out
    steps:
      - publish: home/lamp/state
        payload: ON
      - expect: value=1
      - publish: home/lamp/state
        payload: unavailable
      - publish: home/lamp/state
        payload: ON
      - expect: nothing
