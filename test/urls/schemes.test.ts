import dgram from 'node:dgram';
import { once } from 'node:events';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createMask } from '../../src/base/secrets.js';
import { NotificationUrl, UrlProblem } from '../../src/service/notification-url.js';
import { schemeTable } from '../../src/urls/reference.js';
import { findScheme, loadSchemes } from '../../src/urls/registry.js';
import { resolveUrl } from '../../src/urls/resolve.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith } from '../support/processes.js';
import { startSmtpServer } from '../support/smtp.js';
import { readUrl, SNAPSHOT, sendTo, urlProblem } from '../support/urls.js';

const schemes = await loadSchemes();
const sample = { title: 'Title', payload: 'Body' };

it.each(schemes.map(({ scheme }) => [scheme.example, scheme] as const))(
  'reads and masks %s',
  async (example, scheme) => {
    expect(findScheme(schemes, new NotificationUrl(example))?.scheme).toBe(scheme);
    const { targets, warnings, secrets } = await readUrl(example);
    expect(warnings).toEqual(
      /webhookb2|msteams/.test(example) ? [{ message: expect.stringContaining('retired') }] : [],
    );
    for (const { id, label } of targets) {
      expect(id).toMatch(/^\w+:[\da-f]{12}$/);
      expect(createMask(secrets)(label)).toBe(label);
    }
  },
);

it('meets a damaged URL with targets or a UrlProblem', async () => {
  const damage = fc.tuple(
    fc.constantFrom(...schemes),
    fc.nat(120),
    fc.nat(30),
    fc.constantFrom('', ...':/@#?&=%{ \0é'),
  );
  const property = fc.asyncProperty(damage, async ([{ scheme }, at, length, text]) => {
    const url = scheme.example.slice(0, at) + text + scheme.example.slice(at + length);
    await resolveUrl({ url }, schemes, new Set()).then(
      ({ targets }) => expect(targets).not.toEqual([]),
      (error) => expect(error).toBeInstanceOf(UrlProblem),
    );
  });
  await fc.assert(property, { seed: 7, numRuns: 600 });
});

it.each([
  ['tgram://123:SeCret/42', 'tgram://***/42'],
  ['ntfy://home', 'ntfy://***'],
  ['slack://T1/B2/cC3/#alerts', 'slack://***/#alerts'],
  ['pover://user@token/phone?sound=siren', 'pover://***/phone'],
  ['gotifys://push.example:8443/sub/AbC', 'gotifys://push.example:8443/sub/***'],
  ['json://jane:pw@h.example/api/my-hook?+Authorization=x', 'json://h.example/***'],
  ['discord://SeCret@42', 'discord://***'],
  ['slack://hook:T1/B2/cC3@webhook', 'slack://***'],
  ['slack://xoxb:1-aB/cD@C9', 'slack://***'],
])('shows %s as %s', async (url, label) => {
  expect((await readUrl(url)).targets[0].label).toBe(label);
});

it('keeps the id of a recipient when another is added', async () => {
  const [alone, both] = await Promise.all(['tgram://1:A/5', 'tgram://1:A/4/5'].map(readUrl));
  expect(both.targets.map(({ id }) => id === alone.targets[0].id)).toEqual([false, true]);
});

it('takes the options of a section as parameters, and reports those without effect', async () => {
  const { targets, warnings } = await readUrl('tgram://1:A/5?verify=no&rto=20&max_age=1h&base_url=http://h&colour=red');
  expect(targets[0].service).toMatchObject({
    options: { base_url: 'http://h' },
    policy: { tls_insecure: true, timeout: 24_000, max_age: 3_600_000 },
  });
  expect(warnings).toEqual([{ message: 'these parameters have no effect: colour' }]);
});

it('lists every form in the table', async () => {
  const table = await schemeTable();
  expect(table.split('\n')).toHaveLength(schemes.length + 2);
  expect(table).toContain('| `gotify` | `gotify(s)://host[:port][/path]/token` | `click`, `format`, `priority` |');
});

describe('mail', () => {
  it('goes to each recipient of mailto://', async () => {
    const { port, mails } = await startSmtpServer();
    const url = `mailto://jane:secret@example.org:${port}/a@example.org?smtp=127.0.0.1&to=Bo B <b@example.org>&name=House`;
    await sendTo((await readUrl(url)).targets, sample);
    const mail = {
      user: 'jane',
      from: { name: 'House', address: 'jane@example.org' },
      subject: 'Title',
      text: 'Body\n',
    };
    expect(mails).toMatchObject(['a', 'b'].map((name) => ({ ...mail, envelope: { to: [`${name}@example.org`] } })));
  });

  it("goes through Shoutrrr's smtp://", async () => {
    const { address, mails } = await startSmtpServer();
    const url = `smtp://jane:secret@${address}/?from=j%40example.org&fromname=The+House&to=a%40example.org&cc=c@example.org&starttls=no`;
    await sendTo((await readUrl(url)).targets, sample);
    expect(mails).toMatchObject([
      {
        user: 'jane',
        from: { name: 'The House' },
        envelope: { from: 'j@example.org', to: ['a@example.org', 'c@example.org'] },
      },
    ]);
  });

  it.each([
    [
      'mailto://jane:pw@gmail.com',
      { host: 'smtp.gmail.com', port: 587 },
      { starttls: true, username: 'jane@gmail.com' },
    ],
    ['mailtos://jane:pw@example.org', { host: 'example.org', port: 587 }, { starttls: true, username: 'jane' }],
    [
      'mailtos://_?user=jane@example.org&pass=pw&smtp=mx&mode=ssl',
      { host: 'mx', port: 465 },
      { tls: true, sender: 'jane@example.org' },
    ],
    ['smtp://mx:587?to=a@example.org', { host: 'mx', port: 587 }, { starttls: 'auto' }],
  ])('finds the server of %s', async (url, server, options) => {
    expect((await readUrl(url)).targets).toMatchObject([{ service: { options: { server, ...options } } }]);
  });

  it.each([
    ['mailto://apikey:pw@sendgrid.com?from=a@example.org', 'smtp.sendgrid.net', 465, { tls: true, username: 'apikey' }],
    [
      'mailto://jane%40example.org:pw@smtp.office365.com',
      'smtp.office365.com',
      587,
      { starttls: true, sender: 'jane@example.org' },
    ],
    ['mailto://jane:pw@sent.com', 'smtp.fastmail.com', 465, { tls: true, username: 'jane@sent.com' }],
    ['mailto://jane%40sent.com:pw@smtp.fastmail.com:587', 'smtp.fastmail.com', 587, { starttls: true }],
    ['mailto://jane%40gmail.com:pw@smtp.gmail.com', 'smtp.gmail.com', 587, { starttls: true }],
  ])('never sends the password of %s in the clear', async (url, host, port, options) => {
    expect((await readUrl(url)).targets).toMatchObject([
      { service: { options: { server: { host, port }, ...options } } },
    ]);
  });

  it.each([
    ['a@x.example%20b@x.example', ['a@x.example', 'b@x.example']],
    ['Al A <a@x.example> Bo <b@x.example>', ['Al A <a@x.example>', 'Bo <b@x.example>']],
    ['"A, Al" <a@x.example>;Bo:b@x.example', ['"A, Al" <a@x.example>', 'Bo <b@x.example>']],
  ])('reads the recipients %s', async (to, recipients) => {
    expect((await readUrl(`mailto://h.example?to=${to}`)).targets.flatMap(({ address }) => address)).toEqual(
      recipients,
    );
  });

  it('renders Markdown, adds headers and shows a snapshot inline', async () => {
    const { address, mails } = await startSmtpServer();
    const { targets } = await readUrl(`mailto://jane@${address}?format=markdown&inline=yes&+X-Site=lab`);
    await sendTo(targets, { payload: SNAPSHOT, format: '**Motion** {who}', added: { who: '*<i>' } });
    expect(mails[0].html).toBe('<p><strong>Motion</strong> *&lt;i&gt;</p><br/><img src="cid:image.jpg">');
    expect(mails[0].headers).toContainEqual(expect.objectContaining({ key: 'x-site', value: 'lab' }));
    expect(mails[0].attachments).toMatchObject([{ contentId: '<image.jpg>' }]);
  });

  it('needs a recipient', async () => {
    expect(await urlProblem('smtp://mx/?from=a@example.org')).toBe('the recipient is missing');
  });
});

describeWith({ logger: 'bsdutils' }, 'syslog', () => {
  it('gets the title and the message', async () => {
    const socket = dgram.createSocket('udp4').bind(0, '127.0.0.1');
    onTestFinished(() => void socket.close());
    await once(socket, 'listening');
    const received = once(socket, 'message');
    const { targets } = await readUrl(`rsyslog://127.0.0.1:${socket.address().port}/local0`);
    await sendTo(targets, { ...sample, severity: 'warning' });
    expect(`${(await received)[0]}`).toMatch(/^<132>.* mqttwarn\[\d+\]: Title: Body$/);
    expect((await readUrl('syslog://')).targets).toMatchObject([{ address: { facility: 'user', option: 'pid' } }]);
  });
});

describeWith(MOSQUITTO, 'mqtt://', () => {
  it('publishes the title and the message', async () => {
    const broker = await startMosquitto();
    const listener = await mqttClient(broker.port, 'house/#');
    await sendTo((await readUrl(`mqtt://127.0.0.1:${broker.port}/house/alerts?qos=1&version=v3.1.1`)).targets, sample);
    await expect
      .poll(() => listener.received)
      .toMatchObject([{ topic: 'house/alerts', text: 'Title\r\nBody', qos: 1 }]);
  });
});
