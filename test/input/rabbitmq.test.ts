import { expect, it } from 'vitest';
import { mqttClient } from '../support/mosquitto.js';
import { describeWith, until } from '../support/processes.js';
import { RABBITMQ, RABBITMQ_4, useRabbitMq } from '../support/rabbitmq.js';
import {
  connections,
  countsOnceAfterCrash,
  countsOnceAfterCut,
  losesNothingToNewFilter,
  reportsNoSharing,
  stage,
} from './stage.js';

const users = [
  { name: 'reader', password: 'secret', topics: { write: '^$' } },
  { name: 'narrow', password: 'secret', topics: { read: '^\\w+\\.(kitchen\\.\\*|\\*\\.alarm)$' } },
];
const as = (user: string) => `username = ${user}\npassword = secret`;

for (const { build, needs, protocols } of [
  { build: '4.2', needs: RABBITMQ_4, protocols: [5, 4] },
  { build: 'debian', needs: RABBITMQ, protocols: [4] },
] as const) {
  describeWith(needs, `RabbitMQ (${build})`, () => {
    const broker = useRabbitMq({ build, mqtt: true, users });

    it.each(protocols)('has a message count once after a cut, with protocol %i', (protocol) =>
      countsOnceAfterCut(broker.mqttPort, protocol),
    );

    it('has a message count once after a crash', () => countsOnceAfterCrash(broker.mqttPort, protocols[0]));

    it('loses nothing when a filter is replaced', () => losesNothingToNewFilter(broker.mqttPort, protocols[0]));

    it('is reported to have no shared subscriptions', () => reportsNoSharing(broker.mqttPort, 'share_group = g'));

    it('serves a user who may only subscribe, who is told of lwt = None', async () => {
      const at = await stage(broker.mqttPort, `${as('reader')}\nlwt = ~/lwt`, '[~/t]\ntargets = file:a');
      const advice = /does not let this user publish to t\w+\/lwt: allow that, or set lwt = None/;
      const [daemon, checked] = await Promise.all([at.start(), at.check()]);
      expect(checked).toMatchObject({ status: 1, stdout: expect.stringMatching(advice) });
      await expect.poll(at.status).toMatch(advice);
      await at.send('~/t', ['heard']);
      await at.arrived('a', 'heard');
      expect(daemon.output).toMatch(advice);
      expect(daemon.output).not.toContain('client id');
      expect(connections(daemon)).toBe(3);
    });

    it('gets the written filters where it allows no wider one, and one that it forbids costs no other', async () => {
      const rules = '[~/kitchen/+]\ntargets = file:a\n[~/+/alarm]\ntargets = file:b\n';
      const at = await stage(broker.mqttPort, `${as('narrow')}\nprotocol = 4`, rules);
      const daemon = await at.start();
      await at.send('~/kitchen/alarm', [1]);
      await at.arrived('b', '1');
      expect(await at.health()).toMatch(/^200/);
      if (build === '4.2') {
        at.configure(`[~/forbidden]\ntargets = file:a\n${rules}`);
        daemon.child.kill('SIGHUP');
        await expect.poll(at.health).toMatch(/^503 .*refused the subscription to t\w+\/forbidden/s);
      }
      await at.send('~/kitchen/alarm', [2]);
      await expect.poll(() => [at.lines('a').join(), at.lines('b').join()]).toEqual(['1,2', '1,2']);
    });

    it('matches a filter with a dot, and keeps it when it is respelt', async () => {
      const rule = (filter: string) => `[rule]\ntopic = ${filter}\nformat = {topic}\ntargets = file:a`;
      const at = await stage(broker.mqttPort, '', rule('~/spBv1.0/#'));
      const daemon = await at.start();
      for (const node of ['one', 'two']) {
        await at.send(`~/spBv1.0/${node}`, ['x']);
        await at.arrived('a', at.own(`~/spBv1.0/${node}`));
      }
      await daemon.stop();
      at.configure(rule('~/spBv1/0/#'));
      await at.start();
      await at.send('~/spBv1.0/three', ['x']);
      await expect.poll(() => at.lines('a')).toContain(at.own('~/spBv1/0/three'));
      expect(daemon.output).not.toContain('left-over');
    });

    if (build === '4.2') {
      it('has its announced limits obeyed and warned of', async () => {
        const rules = "[config:mqttpub]\ntargets = {'out': ['~/out', 2, False]}\n[~/t]\nqos = 2\ntargets = mqttpub:out";
        const at = await stage(broker.mqttPort, '', rules);
        const listener = await mqttClient(broker.mqttPort, at.own('~/out'));
        const [daemon, checked] = await Promise.all([at.start(), at.check()]);
        await at.send('~/t', ['x']);
        await until(() => listener.received.length > 0);
        expect(checked.status).toBe(0);
        for (const text of [daemon.output, await at.status(), checked.stdout]) {
          expect(text).toContain('has no QoS 2');
          expect(text).toContain('drops the session, with its messages, when the daemon has been away for 1d');
        }
        expect(connections(daemon)).toBe(1);
      });
    }
  });
}
