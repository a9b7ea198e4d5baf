import { defineSchemes } from '../../../src/service/index.js';

export default defineSchemes({
  names: ['pushdeer', 'pushdeers'],
  form: 'pushdeer(s)://[host[:port]/]push_key',
  example: 'pushdeers://push.example.org/PDU1TEx4mpleK3y',
  read(url) {
    const isHosted = url.path.length === 0;
    return {
      options: { url: isHosted ? undefined : url.http() },
      addresses: [{ key: url.parts.at(-1) }],
      destination: { server: isHosted ? undefined : url.server() },
    };
  },
});
