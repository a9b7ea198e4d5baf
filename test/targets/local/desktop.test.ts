import path from 'node:path';
import { sessionBus } from '@homebridge/dbus-native';
import { expect, it, onTestFinished, vi } from 'vitest';
import dbus from '../../../targets/local/dbus.js';
import desktopnotify from '../../../targets/local/desktopnotify.js';
import linuxnotify from '../../../targets/local/linuxnotify.js';
import { describeWith, Process, tempFolder } from '../../support/processes.js';
import { recordingProgram } from '../../support/recording-program.js';
import { openService } from '../../support/service.js';

const SERVER = 'org.freedesktop.Notifications';

/** A private bus, which can start no services of the machine's. */
async function startBus(address = `unix:path=${tempFolder().file('bus')}`) {
  const policy =
    '<policy context="default"><allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy>';
  const config = tempFolder().write('bus.conf', `<busconfig><listen>${address}</listen>${policy}</busconfig>`);
  const daemon = new Process('dbus-daemon', [`--config-file=${config}`, '--print-address']);
  onTestFinished(async () => void (await daemon.stop()));
  await daemon.ready(() => daemon.output.includes('guid='));
  return { address, daemon };
}

/** Serves notifications on a bus, and keeps them. */
async function startDesktop(busAddress: string, capabilities = ['body', 'body-markup']) {
  const shown: Record<string, unknown>[] = [];
  const bus = sessionBus({ busAddress });
  bus.connection.on('error', () => {});
  const methods = { GetCapabilities: ['', 'as'], Notify: ['susssasa{sv}i', 'u'] };
  const server = {
    GetCapabilities: () => capabilities,
    Notify: (application, _id, icon, summary, body, _actions, given, expiry) => {
      const hints = Object.fromEntries(given.map(([name, [, [value]]]) => [name, value]));
      return shown.push({ application, icon, summary, body, hints, expiry });
    },
  };
  bus.exportInterface(server, '/org/freedesktop/Notifications', { name: SERVER, methods });
  await new Promise((done) => bus.requestName(SERVER, 0, done));
  return shown;
}

describeWith({ 'dbus-daemon': 'dbus-daemon' }, 'desktop pop-ups', () => {
  it('shows a dbus pop-up with its markup escaped', async () => {
    const { address: bus } = await startBus();
    const shown = await startDesktop(bus);
    const target = openService(dbus, { options: { bus }, address: ['Warning'] });
    await target.send({ payload: '<b>é & "x"', title: 'House', priority: 2 });
    expect(shown).toEqual([
      {
        application: 'House',
        icon: 'network-server',
        summary: 'Warning',
        body: '&lt;b&gt;é &amp; "x"',
        hints: { urgency: 2 },
        expiry: 1000,
      },
    ]);
    expect(await target.outcome('a\0b')).toMatch(/^rejected/);
  });

  it("finds the session's bus, and escapes nothing for a desktop without markup", async () => {
    const { address } = await startBus();
    vi.stubEnv('DBUS_SESSION_BUS_ADDRESS', `${address},guid=0`);
    onTestFinished(() => void vi.unstubAllEnvs());
    const shown = await startDesktop(address, ['body']);
    await openService(linuxnotify, { address: ['Note'] }).send('1 < 2');
    expect(shown).toMatchObject([{ application: 'mqttwarn', summary: 'Note', body: '1 < 2', expiry: -1 }]);
  });

  it('takes title and message from JSON that has them', async () => {
    const { address: bus } = await startBus();
    const shown = await startDesktop(bus);
    const target = openService(desktopnotify, { options: { bus, title: 'Home', sound: true } });
    await target.send('{"title":"Door","message":5}', '{"title":"Only"}', '{"other":1}', { title: 'Own' });
    expect(shown.map(({ summary, body }) => `${summary}|${body}`)).toEqual([
      'Door|5',
      'Only|',
      'Home|{"other":1}',
      'Own|hello',
    ]);
    expect(shown[0]?.hints).toHaveProperty('sound-name');
  });

  it('waits for the desktop, and for the bus after a logout', async () => {
    const { address: bus, daemon } = await startBus();
    const target = openService(linuxnotify, { options: { bus }, address: ['Note'] });
    expect(await target.outcome()).toMatch(/^unavailable: the desktop shows no notifications/);
    await startDesktop(bus);
    expect(await target.probe()).toBe(true);
    await daemon.stop();
    expect(await target.outcome()).toMatch(/^unavailable: cannot reach/);
    const shown = await startDesktop((await startBus(bus)).address);
    await target.send();
    expect(shown).toHaveLength(1);
  });
});

it('hands title and message to osascript as arguments on macOS', async () => {
  const { folder, args } = recordingProgram('osascript');
  vi.stubEnv('PATH', folder.path + path.delimiter + process.env.PATH);
  const platform = vi.spyOn(process, 'platform', 'get').mockReturnValue('darwin');
  onTestFinished(() => void vi.unstubAllEnvs());
  const target = openService(desktopnotify);
  await target.session.open().finally(() => platform.mockRestore());
  await target.send({ payload: '" & quit', title: '-Door' });
  expect(args().slice(3)).toEqual([
    'display notification (item 2 of argv) with title (item 1 of argv)',
    '-e',
    'end run',
    '--',
    '-Door',
    '" & quit',
  ]);
});
