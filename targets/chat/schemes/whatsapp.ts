import { defineSchemes, type NotificationUrl, UrlProblem } from '../../../src/service/index.js';

const JOB_VALUES = new Map([
  ['body', '@message'],
  ['type', '@severity'],
]);

/** `:1=text` gives a template's first value, and `:body=2` makes the message its second. */
function templateValues(url: NotificationUrl): string[] {
  const placed = Object.entries(url.prefixed(':')).map(([name, value]) => {
    const fromJob = JOB_VALUES.get(name.toLowerCase());
    return { place: Number(fromJob ? value : name), value: fromJob ?? value };
  });
  const places = new Set(placed.map(({ place }) => place).filter((place) => place >= 1));
  if (places.size < placed.length) throw new UrlProblem('each value of the template needs a number of its own');
  return placed.sort((a, b) => a.place - b.place).map(({ value }) => value);
}

export default defineSchemes({
  names: ['whatsapp'],
  form: 'whatsapp://[template:]token@phone_id/to_number[/to_number…]',
  example: 'whatsapp://EAAGexampleT0ken@106540352242922/+15551234567',
  read: (url) => ({
    options: {
      token: url.param('token') ?? url.password ?? url.user,
      phone_id: url.param('from', 'source') ?? (url.host || undefined),
      template: url.param('template') ?? (url.password && url.user),
      language: url.param('lang'),
      parameters: templateValues(url),
    },
    addresses: url.recipients().map((to) => ({ to })),
    destination: { keys: ['to'] },
    limit: { length: 1024, withTitle: true },
  }),
});
