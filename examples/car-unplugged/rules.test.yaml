tests:
  - name: it comes home low, and is plugged in only after the reminder
    steps:
      - publish: cars/van/plugged_in
        payload: false
      - publish: cars/van/location
        payload: away
      - publish: cars/van/battery
        payload: 22
      - wait: 1h
      - expect: nothing
      - publish: cars/van/location
        payload: home
      - wait: 5m
      - publish: cars/van/battery
        payload: 21
      - wait: 5m
      - expect: Plug in the van, which is at 21%
      - publish: cars/van/plugged_in
        payload: true
      - expect: The van is taken care of

  - name: topics that are unavailable do not end the reminder, and driving off does
    steps:
      - publish: cars/van/battery
        payload: 22
      - publish: cars/van/plugged_in
        payload: false
      - publish: cars/van/location
        payload: home
      - wait: 10m
      - expect: Plug in the van, which is at 22%
      - publish: cars/van/plugged_in
        payload: unavailable
      - publish: cars/van/location
        payload: unavailable
      - publish: cars/van/battery
        payload: unavailable
      - expect: nothing
      - publish: cars/van/location
        payload: away
      - expect: The van is taken care of

  - name: plugging in at once needs no reminder
    steps:
      - publish: cars/van/battery
        payload: 22
      - publish: cars/van/plugged_in
        payload: false
      - publish: cars/van/location
        payload: home
      - wait: 2m
      - publish: cars/van/plugged_in
        payload: true
      - wait: 1h
      - expect: nothing

  - name: a plug that has not reported is not unplugged, whatever another car says
    steps:
      - publish: cars/van/battery
        payload: 22
      - publish: cars/van/location
        payload: home
      - publish: cars/coupe/plugged_in
        payload: false
      - wait: 1h
      - expect: nothing
      - restart: 1h
      - publish: cars/van/plugged_in
        payload: false
      - wait: 10m
      - expect: Plug in the van, which is at 22%
