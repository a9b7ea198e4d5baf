import { expect, it } from 'vitest';
import asterisk from '../../../targets/voice/asterisk.js';
import { openService } from '../../support/service.js';
import { onLines, startTcpServer } from '../../support/tcp.js';

function refusalOf({ Action, Secret, Exten, Context }: Record<string, string>) {
  if (Action === 'Login') return Secret === 'secret' ? undefined : 'Authentication failed';
  if (Context === 'forbidden') return 'Permission denied';
  return Exten === '404' ? 'Extension does not exist.' : undefined;
}

async function startManager() {
  const actions: Record<string, string>[] = [];
  const { port } = await startTcpServer((socket) => {
    let fields: string[][] = [];
    socket.write('Asterisk Call Manager/9.0.0\r\n');
    onLines(socket, (line) => {
      if (line) return fields.push(line.split(/: (.*)/));
      const action = Object.fromEntries(fields);
      actions.push(action);
      fields = [];
      const refusal = refusalOf(action);
      socket.write('Event: OriginateResponse\r\nResponse: Failure\r\n\r\n');
      socket.write(`Response: ${refusal ? 'Error' : 'Success'}\r\nMessage: ${refusal ?? 'Fine'}\r\n\r\n`);
    });
  });
  const section = {
    host: '127.0.0.1',
    port,
    username: 'mqttwarn',
    password: 'secret',
    extension: 2222,
    context: 'default',
  };
  const open = (options = {}) =>
    openService(asterisk, { options: { ...section, ...options }, address: ['SIP/avaya/', '0123'] });
  return { actions, open };
}

it('logs in once, and places calls in which the message is one variable', async () => {
  const { actions, open } = await startManager();
  const phone = open();
  await phone.send('Smoke,ADMIN="1"\r\n\r\nAction: Command', 'ü'.repeat(600));
  await phone.session.close();
  const call = {
    Action: 'Originate',
    Channel: 'SIP/avaya/0123',
    Exten: '2222',
    Context: 'default',
    Priority: '1',
    CallerID: '2222',
    Async: 'true',
  };
  expect(actions).toEqual([
    { Action: 'Login', Username: 'mqttwarn', Secret: 'secret', Events: 'off' },
    { ...call, Variable: 'text=Smoke\\,ADMIN=\\"1\\" Action: Command' },
    { ...call, Variable: `text=${'ü'.repeat(498)}…` },
    { Action: 'Logoff' },
  ]);
});

it('waits when the account or the extension is refused', async () => {
  const { open } = await startManager();
  expect(await open({ password: 'wrong' }).outcome()).toMatch(/^unavailable: .*Authentication failed/);
  expect(await open({ context: 'forbidden' }).outcome()).toMatch(/^unavailable: .*Permission denied/);
  expect(await open({ extension: 404 }).outcome()).toMatch(/^unavailable: .*does not exist/);
});
