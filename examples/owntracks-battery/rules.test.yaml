env:
  MQTT_URL: mqtt://localhost
  NTFY_URL: https://ntfy.example.org/family
tests:
  - name: warns once, and again after a charge
    steps:
      - publish: owntracks/jane/phone
        payload: '{"_type": "location", "batt": 20, "inregions": ["Home"]}'
        expect:
          target: ntfy:family
          title: Charge the phone of jane
          message: The battery is at 20%. Last seen at Home.
      - publish: owntracks/jane/phone
        payload: '{"_type": "location", "batt": 19, "inregions": ["Home"]}'
        expect: nothing
      - publish: owntracks/jane/phone
        payload: '{"_type": "location", "batt": 80}'
        expect: nothing
      - publish: owntracks/jane/phone
        payload: '{"_type": "location", "batt": 9, "lat": 48.858, "lon": 2.295}'
        expect: The battery is at 9%. Last seen at 48.858, 2.295.

  - name: ignores a phone on its charger, and what is no location
    steps:
      - publish: owntracks/al/pad
        payload: '{"_type": "location", "batt": 5, "bs": 2}'
      - publish: owntracks/al/pad
        payload: '{"_type": "lwt", "tst": 1700000000}'
      - publish: owntracks/al/pad
        payload: ""
        expect: nothing
