import { expect, it, onTestFinished } from 'vitest';
import nsca from '../../../targets/monitoring/nsca.js';
import { accepts, describeWith, freePort, Process, tempFolder } from '../../support/processes.js';
import { openService } from '../../support/service.js';

async function startNsca(settings: string, options = {}) {
  const [port, folder] = [await freePort(), tempFolder({ commands: '' })];
  const config = `server_address=127.0.0.1\nserver_port=${port}\ncommand_file=${folder.file('commands')}\nappend_to_file=1\n`;
  const server = new Process('nsca', ['-f', '-c', folder.write('nsca.cfg', `${config}${settings}\n`), '--single']);
  onTestFinished(async () => void (await server.stop('SIGKILL')));
  await server.ready(() => accepts(port));
  const check = openService(nsca, {
    options: { nsca_host: '127.0.0.1', nsca_port: port, ...options },
    address: ['nas', 'Temp'],
  });
  const commands = () =>
    folder
      .read('commands')
      .replace(/^\[\d+\] PROCESS_/gm, '')
      .trim()
      .split('\n');
  return { check, commands };
}

describeWith({ nsca: 'nsca' }, 'nsca', () => {
  it('submits the priority as the status, and the message as one command', async () => {
    const { check, commands } = await startNsca('decryption_method=1');
    await check.send('20 °C', { payload: 'hot\n[1] SHUTDOWN_PROGRAM', priority: 2 }, { priority: 5 }, { priority: -1 });
    await check.at(['nas']).send('ü'.repeat(300));
    await expect
      .poll(commands)
      .toEqual([
        'SERVICE_CHECK_RESULT;nas;Temp;0;20 °C',
        'SERVICE_CHECK_RESULT;nas;Temp;2;hot [1] SHUTDOWN_PROGRAM',
        'SERVICE_CHECK_RESULT;nas;Temp;3;hello',
        'SERVICE_CHECK_RESULT;nas;Temp;3;hello',
        `HOST_CHECK_RESULT;nas;0;${'ü'.repeat(254)}…`,
      ]);
  });

  it('follows the severity, so that a cleared alert is OK', async () => {
    const { check, commands } = await startNsca('decryption_method=1');
    await check.send({ severity: 'failure' }, { severity: 'success', priority: 2 });
    await expect.poll(commands).toEqual([2, 0].map((state) => `SERVICE_CHECK_RESULT;nas;Temp;${state};hello`));
  });

  it.each([
    ['decryption_method=1\npassword=secret', { password: 'secret' }],
    ['decryption_method=0', { encryption: 'none' }],
  ])('suits a server with %j', async (settings, options) => {
    const { check, commands } = await startNsca(settings, options);
    await expect(check.probe()).rejects.toThrow('cannot be tested');
    await check.send();
    await expect.poll(commands).toEqual(['SERVICE_CHECK_RESULT;nas;Temp;0;hello']);
  });
});
