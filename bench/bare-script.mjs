// One republishing rule written straight on MQTT.js. It is JavaScript so that no compiler counts towards its memory.
import mqtt from 'mqtt';

const [url, filter, topic, level] = process.argv.slice(2);
const options = { qos: Number(level) };
const client = mqtt.connect(url);
client.subscribe(filter, options);
client.on('message', (_topic, payload) => {
  const reading = JSON.parse(payload);
  client.publish(topic, `${reading.device}: ${reading.temperature} C #${reading.seq}`, options);
});
