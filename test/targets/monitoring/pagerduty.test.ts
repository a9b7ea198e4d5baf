import { expect, it } from 'vitest';
import pagerduty from '../../../targets/monitoring/pagerduty.js';
import { openService } from '../../support/service.js';
import { divertRequests, requestsOf, urlProblem } from '../../support/urls.js';

it('triggers an alert', async () => {
  const url =
    'pagerduty://r0ute@ApiK3y/house/boiler?region=eu&group=heat&class=fault&click=https://a.example/&+floor=1';
  const requests = await requestsOf(url, { severity: 'failure', image: 'https://a.example/i.png' });
  expect(requests).toMatchObject([
    {
      origin: 'https://events.eu.pagerduty.com',
      path: '/v2/enqueue',
      headers: { authorization: 'Token token=ApiK3y' },
    },
  ]);
  expect(requests[0]?.json).toEqual({
    routing_key: 'r0ute',
    event_action: 'trigger',
    client: 'mqttwarn',
    payload: {
      summary: 'Title\r\nBody',
      severity: 'critical',
      source: 'house',
      component: 'boiler',
      group: 'heat',
      class: 'fault',
      custom_details: { floor: '1' },
    },
    links: [{ href: 'https://a.example/' }],
    images: [{ src: 'https://a.example/i.png', alt: 'failure' }],
  });
});

it('resolves the alert of a key once it has cleared', async () => {
  const requests = await divertRequests(() => ({ status: 202 }));
  await openService(pagerduty, { address: { integration_key: 'r0ute', dedup_key: '{_topic}' } }).send(
    { priority: 1 },
    { severity: 'success' },
  );
  expect(requests).toMatchObject([
    {
      origin: 'https://events.pagerduty.com',
      json: { event_action: 'trigger', dedup_key: 'test/topic', payload: { severity: 'warning' } },
    },
    { json: { event_action: 'resolve', dedup_key: 'test/topic' } },
  ]);
});

it('refuses an unknown region', async () => {
  expect(await urlProblem('pagerduty://r@k?region=mars')).toContain('us or eu');
});
