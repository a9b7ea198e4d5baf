import { expect, it } from 'vitest';
import { requestsOf } from '../../support/urls.js';

const ALERTS = '/jsm/ops/integration/v2/alerts';

it('opens an alert for a batch of responders', async () => {
  const id = '01234567-89ab-cdef-0123-456789abcdef';
  const responders = [
    { type: 'user', username: 'a@example.org' },
    { type: 'team', name: 'ops' },
    { type: 'schedule', id },
  ];
  expect(
    await requestsOf(`jira://house@KeY/@a@example.org/#ops/*${id}?batch=yes&priority=p2&tags=a,b&+room=hall`, {
      severity: 'failure',
    }),
  ).toMatchObject([
    {
      origin: 'https://api.atlassian.com',
      path: ALERTS,
      headers: { authorization: 'GenieKey KeY' },
      json: {
        message: 'Title',
        description: 'Body',
        priority: 'P2',
        tags: ['a', 'b'],
        user: 'house',
        details: { type: 'failure', room: 'hall' },
        responders,
      },
    },
  ]);
});

it('finds the alert of each responder again by its title', async () => {
  const aliases = (await requestsOf('jira://KeY/#ops/#dev', { severity: 'warning' })).map(({ json }) => json.alias);
  expect(new Set(aliases).size).toBe(2);
  for (const [severity, verb] of [
    ['info', 'notes'],
    ['success', 'close'],
  ] as const) {
    expect(await requestsOf('jira://KeY/#ops/#dev', { severity })).toMatchObject(
      aliases.map((alias) => ({
        path: `${ALERTS}/${alias}/${verb}`,
        query: { identifierType: 'alias' },
        json: { note: 'Body' },
      })),
    );
  }
});

it.each([
  ['action=new', { method: 'POST', path: ALERTS, json: { alias: 'test/topic', priority: 'P3' } }],
  [':info=ack', { method: 'POST', path: `${ALERTS}/test%2Ftopic/acknowledge` }],
  ['action=del', { method: 'DELETE', path: `${ALERTS}/test%2Ftopic` }],
])('follows %s', async (parameter, request) => {
  expect(await requestsOf(`jira://KeY?alias={_topic}&${parameter}`)).toMatchObject([request]);
});
