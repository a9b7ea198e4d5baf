start: 2025-03-03 08:00
tests:
  - name: data with an alias is read by its birth, also after a restart
    steps:
      - publish: spBv1.0/plant/NBIRTH/hall
        payload_hex: "0880b893d8d532120b0a056264536571200858011800" # bdSeq 1
      - publish: spBv1.0/plant/DBIRTH/hall/pump
        payload_hex: "0880b893d8d53212130a0870726573737572651001200965666686401801" # pressure 4.2, a Float with the alias 1
      - restart: 5s
      - publish: spBv1.0/plant/DDATA/hall/pump
        payload_hex: "0880b893d8d53212071001659a99c9401802" # alias 1 is 6.3
      - expect: hall/pump is at 6.3 bar

  - name: the death of a node takes its device along
    steps:
      - publish: spBv1.0/plant/NBIRTH/hall
        payload_hex: "0880b893d8d532120b0a056264536571200858011800" # bdSeq 1
      - publish: spBv1.0/plant/DBIRTH/hall/pump
        payload_hex: "0880b893d8d53212130a0870726573737572651001200965666686401801" # pressure 4.2, a Float with the alias 1
      - publish: spBv1.0/plant/NDEATH/hall
        payload_hex: "0880b893d8d532120b0a05626453657120085801" # bdSeq 1
      - wait: 1m
      - expect:
          - hall is offline
          - hall/pump is offline
