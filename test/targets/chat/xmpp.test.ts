import { expect, it, onTestFinished } from 'vitest';
import slixmpp from '../../../targets/chat/slixmpp.js';
import xmpp from '../../../targets/chat/xmpp.js';
import { makeCertificate, OPENSSL } from '../../support/certificates.js';
import { accepts, describeWith, freePort, Process, tempFolder } from '../../support/processes.js';
import { openService } from '../../support/service.js';
import { readUrl, sendTo } from '../../support/urls.js';

/** Keeps the messages for users who are offline, as all of them are here. */
const RECORDER = `
local json = require "util.json"
module:hook("message/offline/handle", function(event)
  local stanza, file = event.stanza, io.open(prosody.paths.data .. "/messages", "a")
  file:write(json.encode({ to = event.username, from = stanza.attr.from, type = stanza.attr.type, subject = stanza:get_child_text("subject"), body = stanza:get_child_text("body") }), "\\n")
  file:close()
  return true
end, 100)
module:hook("muc-broadcast-message", function(event)
  local stanza, file = event.stanza, io.open(prosody.paths.data .. "/messages", "a")
  file:write(json.encode({ from = stanza.attr.from, type = stanza.attr.type, body = stanza:get_child_text("body") }), "\\n")
  file:close()
end)
`;

/** A room that exists while nobody is in it. */
const ROOM = 'return { ["_jid"] = "ops@rooms.localhost"; ["_data"] = { ["persistent"] = true } };';

async function startProsody({ settings = '', tls = true } = {}) {
  const [port, directPort] = await Promise.all([freePort(), freePort()]);
  const account = 'return { ["password"] = "pä,ss=" };';
  const accounts = ['mqttwarn', 'one', 'two'].map((user) => [`localhost/accounts/${user}.dat`, account]);
  const folder = tempFolder({
    ...Object.fromEntries(accounts),
    'mod_recorder.lua': RECORDER,
    'rooms%2elocalhost/config/ops.dat': ROOM,
  });
  const { cert, key } = makeCertificate(folder);
  const config = `
run_as_root = true
data_path = "${folder.path}"
plugin_paths = { "${folder.path}" }
certificates = "${folder.path}"
log = { info = "*console" }
interfaces = { "127.0.0.1" }
c2s_ports = { ${port} }
c2s_direct_tls_ports = { ${directPort} }
c2s_require_encryption = ${tls}
ssl = { certificate = "${cert}", key = "${key}" }
modules_enabled = { "saslauth", "recorder", ${tls ? '"tls"' : ''} }
modules_disabled = { "s2s", "s2s_auth_certs" }
authentication = "internal_plain"
${settings}
VirtualHost "localhost"
Component "rooms.localhost" "muc"
modules_enabled = { "recorder" }`;
  const server = new Process('prosody', ['-F', '--config', folder.write('prosody.cfg.lua', config)]);
  onTestFinished(async () => void (await server.stop('SIGKILL')));
  await server.ready(async () => (await accepts(port)) && accepts(directPort));
  const section = {
    sender: 'mqttwarn@localhost/house',
    password: 'pä,ss=',
    server: `127.0.0.1:${port}`,
    ca_certs: cert,
  };
  return {
    server,
    directPort,
    url: (rest: string) => `xmpps://mqttwarn:pä,ss=@localhost:${port}/${rest}&xmpp=127.0.0.1&ca_certs=${cert}`,
    open: (options = {}, service = xmpp) =>
      openService(service, { options: { ...section, ...options }, address: ['one@localhost'] }),
    messages: () =>
      folder
        .read('messages')
        .split('\n')
        .filter(Boolean)
        .map((line) => JSON.parse(line)),
  };
}

describeWith({ prosody: 'prosody', ...OPENSSL }, 'on Prosody', () => {
  it('sends the chats of a URL, with the title as their subject', async () => {
    const { url, messages } = await startProsody();
    await sendTo((await readUrl(url('one?to=two@localhost&subject=yes'))).targets, { title: 'Title' });
    expect(messages()).toMatchObject(
      ['one', 'two'].map((to) => ({ to, type: 'chat', subject: 'Title', body: 'hello' })),
    );
  });

  it('joins a room for each message, and waits for one that does not exist', async () => {
    const { url, open, messages } = await startProsody();
    await sendTo((await readUrl(url('#ops@rooms.localhost?name=house'))).targets, { title: 'Title' });
    const section = open();
    await section.at(['room:ops@rooms.localhost']).send('one', 'two');
    expect(messages()).toEqual([
      { from: 'ops@rooms.localhost/house', type: 'groupchat', body: 'Title\nhello' },
      ...['one', 'two'].map((body) => ({ from: 'ops@rooms.localhost/mqttwarn', type: 'groupchat', body })),
    ]);
    expect(await section.at(['room:absent@rooms.localhost']).outcome()).toMatch(/^unavailable: .*no such room/);
  });

  it('sends to the recipients of all targets after one login, and drops what XML forbids', async () => {
    const { open, messages, server } = await startProsody();
    const section = open();
    await Promise.all([
      section.send('</body> & 🔥\x00\x1b\nKüche'),
      section.at(['one@localhost', 'two@localhost']).send(),
    ]);
    const from = 'mqttwarn@localhost/house';
    expect(messages()).toEqual([
      { from, to: 'one', body: '</body> & 🔥\nKüche' },
      { from, to: 'one', body: 'hello' },
      { from, to: 'two', body: 'hello' },
    ]);
    await expect.poll(() => server.output.match(/Authenticated as/g)).toHaveLength(1);
  });

  it('sends chat messages as slixmpp, over direct TLS, cut to what a server takes', async () => {
    const { open, messages, directPort } = await startProsody();
    await open({ tls: true, server: `127.0.0.1:${directPort}`, sender: 'mqttwarn@localhost' }, slixmpp).send(
      '&'.repeat(300_000),
    );
    expect(messages()).toMatchObject([{ type: 'chat', body: `${'&'.repeat(49_997)}…` }]);
  });

  it('reports a wrong password, an unknown certificate and an unknown recipient', async () => {
    const { open, messages } = await startProsody();
    expect(await open({ password: 'wrong' }).outcome()).toMatch(/^unavailable: .*not-authorized/);
    expect(await open({ ca_certs: undefined }).outcome()).toMatch(/^unavailable: .*self.signed/);
    expect(await open().at(['nobody@localhost', 'two@localhost']).outcome()).toMatch(
      /^rejected: delivered to all but nobody@/,
    );
    expect(messages()).toMatchObject([{ to: 'two' }]);
  });

  it.each(['"SCRAM-SHA-256", "PLAIN"', '"SCRAM-SHA-256", "SCRAM-SHA-1"'])('logs in without %s', async (mechanisms) => {
    const { open } = await startProsody({ settings: `disable_sasl_mechanisms = { ${mechanisms} }` });
    expect(await open().probe()).toBe(true);
  });

  it('does without TLS on loopback, unless it is asked for', async () => {
    const { open } = await startProsody({ tls: false });
    expect(await open().outcome()).toBe('delivered');
    expect(await open({ starttls: true }).outcome()).toMatch(/^unavailable: .*offers no TLS/);
  });
});
