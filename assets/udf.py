"""Functions for the rules of mqttwarn.ini.

Save this as udf.py, add `functions = udf.py` to [defaults], and name a function in a rule:

    [batteries]
    topic = devices/+/status
    filter = battery_is_fine()
    datamap = device_name()
    format = describe_battery()
    targets = by_urgency()

Try it with: mqttwarn try devices/door/status '{"battery": 7}'
"""

import json


def battery_is_fine(topic, payload, section=None, srv=None):
    """For `filter`: true suppresses the message."""
    try:
        return json.loads(payload)["battery"] >= 20
    except (ValueError, KeyError, TypeError):
        return True


def device_name(data, srv=None):
    """For `datamap`: returns further fields for formats and other functions."""
    return {"device": data["topic"].split("/")[1]}


def describe_battery(data, srv=None):
    """For `format` or `title`: returns the text. A format that returns None sends nothing."""
    return f"The battery of {data['device']} is down to {data['battery']}%"


def by_urgency(topic, data, srv=None):
    """For `targets`: returns where the message goes."""
    return ["log:error"] if data["battery"] < 10 else ["log:warn"]


def heartbeat(srv):
    """For [cron]: the line `heartbeat = 60` there runs it once a minute."""
    srv.mqttc.publish("mqttwarn/heartbeat", "alive", qos=0, retain=False)
