import { defineSchemes, type NotificationUrl, type UrlSettings } from '../../../src/service/index.js';

function settings(url: NotificationUrl, team: string | undefined): UrlSettings {
  const asWritten = ['external_id', 'status', 'service', 'location', 'alerting_scenario'].map((name) => [
    name,
    url.param(name),
  ]);
  return {
    addresses: [{ secret: team, ...Object.fromEntries(asWritten), filtering: url.flag('filtering') }],
    destination: {},
  };
}

export default defineSchemes(
  {
    names: ['signl4'],
    form: 'signl4://secret',
    example: 'signl4://ex4mp1es3c',
    read: (url) => settings(url, url.param('secret') ?? (url.host || undefined)),
  },
  {
    names: ['https'],
    form: 'https://connect.signl4.com/webhook/secret',
    example: 'https://connect.signl4.com/webhook/ex4mp1es3c',
    accepts: (url) => url.host === 'connect.signl4.com',
    read: (url) => settings(url, url.path[1]),
  },
);
