// Functions for the rules of mqttwarn.ini. Any of them may be async.
//
// Save this as udf.mjs, add `functions = udf.mjs` to [defaults], and name a function in a rule:
//
//     [batteries]
//     topic = devices/+/status
//     filter = batteryIsFine()
//     datamap = deviceName()
//     format = describeBattery()
//     targets = byUrgency()
//
// Try it with: mqttwarn try devices/door/status '{"battery": 7}'

/** For `filter`: true suppresses the message. */
export function batteryIsFine(_topic, payload) {
  try {
    return !(JSON.parse(payload).battery < 20);
  } catch {
    return true;
  }
}

/** For `datamap`: returns further fields for formats and other functions. */
export function deviceName(data) {
  return { device: data.topic.split('/')[1] };
}

/** For `format` or `title`: returns the text. A format that returns null sends nothing. */
export function describeBattery(data) {
  return `The battery of ${data.device} is down to ${data.battery}%`;
}

/** For `targets`: returns where the message goes. */
export function byUrgency(_topic, data) {
  return Number(data.battery) < 10 ? ['log:error'] : ['log:warn'];
}

/** For [cron]: the line `heartbeat = 60` there runs it once a minute. */
export function heartbeat(srv) {
  srv.mqttc.publish('mqttwarn/heartbeat', 'alive', { qos: 0, retain: false });
}
