tests:
  - name: each address has its own alert
    steps:
      - publish: tele/zbbridge/SENSOR
        payload: { ZbReceived: { 0x4F2A: { Humidity: 75 }, 0x91C0: { Humidity: 50 } } }
      - expect: 0x4F2A is damp (75%)
      - restart: 0
      - publish: tele/zbbridge/SENSOR
        payload: { ZbReceived: { 0x4F2A: { Humidity: 78 }, 0x91C0: { Humidity: 71 } } }
      - expect: 0x91C0 is damp (71%)
      - publish: tele/zbbridge/SENSOR
        payload: { ZbReceived: { 0x4F2A: { Humidity: 60 } } }
      - expect: 0x4F2A is dry again

  - name: other reports clear nothing
    steps:
      - publish: tele/zbbridge/SENSOR
        payload: { ZbReceived: { 0x4F2A: { Humidity: 75 } } }
      - expect: 0x4F2A is damp (75%)
      - publish: tele/zbbridge/SENSOR
        payload: { ZbReceived: { 0x4F2A: { BatteryPercentage: 80 } } }
      - publish: tele/zbbridge/SENSOR
        payload: { ZbState: { Status: 21 } }
      - expect: nothing
