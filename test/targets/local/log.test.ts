import { expect, it } from 'vitest';
import log from '../../../targets/local/log.js';
import noop from '../../../targets/local/noop.js';
import { openService } from '../../support/service.js';

it("logs the message alone, at its target's level and under the section's name", async () => {
  const service = openService(log, { address: ['crit'] });
  await service.send('Smoke', 'Fire');
  await service.at(['debug']).send('Quiet');
  expect(service.log.lines).toEqual([
    'critical mqttwarn.services.service: Smoke',
    'critical mqttwarn.services.service: Fire',
    'debug mqttwarn.services.service: Quiet',
  ]);
  expect(() => service.at(['loud'])).toThrow(/one of debug/);
});

it('has noop reject only a message that says fail', async () => {
  const target = openService(noop);
  expect([await target.outcome('FAIL'), await target.outcome('it failed')]).toEqual([
    'delivered',
    expect.stringMatching(/^rejected/),
  ]);
});
