import { expect, it } from 'vitest';
import { requestsOf } from '../../support/urls.js';

it('raises an alert with its details', async () => {
  const [{ origin, path, json }] = await requestsOf(
    'signl4://S3cret?service=IoT&location=52.5,13.4&filtering=yes&alerting_scenario=multi_ack',
  );
  expect(origin + path).toBe('https://connect.signl4.com/webhook/S3cret/');
  expect(json).toEqual({
    title: 'Title',
    body: 'Body',
    'X-S4-SourceSystem': 'mqttwarn',
    'X-S4-Service': 'IoT',
    'X-S4-Location': '52.5,13.4',
    'X-S4-Filtering': true,
    'X-S4-AlertingScenario': 'multi_ack',
  });
});

it.each([
  ['failure', 'new'],
  ['success', 'resolved'],
] as const)('takes the severity %s as %s', async (severity, status) => {
  expect(
    await requestsOf('https://connect.signl4.com/webhook/S3cret?external_id={_topic}&status=auto', { severity }),
  ).toMatchObject([{ json: { 'X-S4-ExternalID': 'test/topic', 'X-S4-Status': status } }]);
});
