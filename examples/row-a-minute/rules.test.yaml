tests:
  - name: a minute closes by the clock, for each device, and an empty one has no row
    steps:
      - publish: loggers/pump
        payload: { power: 10 }
      - wait: 20s
      - publish: loggers/pump
        payload: { power: 25 }
      - publish: loggers/pump
        payload: { power: unavailable }
      - wait: 39s
      - expect: nothing
      - wait: 1s
      - expect: 2025-01-06T12:00+0100,pump,17.5,10,25
      - publish: loggers/fan
        payload: { power: 3 }
      - publish: loggers/pump
        payload: { power: null }
      - wait: 1h
      - expect: 2025-01-06T12:01+0100,fan,3.0,3,3

  - name: a backlog falls into its own minutes, and a reading for a closed one is left out
    steps:
      - publish: loggers/pump
        payload: { ts: "2025-01-06T09:00:10", power: 10 }
      - publish: loggers/pump
        payload: { ts: "2025-01-06T09:00:50", power: 20 }
      - publish: loggers/pump
        payload: { ts: "2025-01-06T09:01:00", power: 30 }
      - publish: loggers/pump
        payload: { ts: "2025-01-06T09:00:55", power: 999 }
      - publish: loggers/pump
        payload: { ts: "2025-01-06T09:05:30", power: 40 }
      - expect:
          - 2025-01-06T09:00+0100,pump,15.0,10,20
          - 2025-01-06T09:01+0100,pump,30.0,30,30
      - wait: 1m
      - expect: 2025-01-06T09:05+0100,pump,40.0,40,40

  - name: a backlog goes on in the same minute after a restart
    steps:
      - publish: loggers/pump
        payload: { ts: "2025-01-06T09:00:10", power: 10 }
      - restart: 1h
      - publish: loggers/pump
        payload: { ts: "2025-01-06T09:00:50", power: 20 }
      - wait: 1m
      - expect: 2025-01-06T09:00+0100,pump,15.0,10,20

  - name: a minute that ends while the daemon is off is stored at the start
    steps:
      - publish: loggers/pump
        payload: { power: 10 }
      - restart: 1h
      - expect: 2025-01-06T12:00+0100,pump,10.0,10,10

  - name: a clock that is far ahead or unset counts as now, and makes nothing late
    steps:
      - publish: loggers/pump
        payload: { ts: "2025-01-06T11:59:30", power: 10 }
      - publish: loggers/pump
        payload: { ts: "2025-01-06T18:00:00", power: 50 }
      - publish: loggers/pump
        payload: { ts: 0, power: 70 }
      - publish: loggers/pump
        payload: { ts: "2025-01-06T11:59:40", power: 20 }
      - publish: loggers/pump
        payload: { ts: "2025-01-06T12:00:00", power: 60 }
      - wait: 2m
      - expect:
          - 2025-01-06T11:59+0100,pump,15.0,10,20
          - 2025-01-06T12:00+0100,pump,60.0,50,70

  - name: the hour that daylight saving repeats has its minutes twice
    start: 2025-10-26 02:30+02:00
    steps:
      - publish: loggers/pump
        payload: { power: 1 }
      - wait: 1h
      - publish: loggers/pump
        payload: { power: 2 }
      - wait: 1m
      - expect:
          - 2025-10-26T02:30+0200,pump,1.0,1,1
          - 2025-10-26T02:30+0100,pump,2.0,2,2
