import aws4 from 'aws4';
import { expect, it } from 'vitest';
import sns from '../../../targets/push/sns.js';
import { openService } from '../../support/service.js';
import { divertRequests, requestsOf, urlProblem } from '../../support/urls.js';

const arn = 'arn:aws:sns:eu-west-1:1:alerts';
const created = () => ({ body: `<CreateTopicResult><TopicArn>${arn}</TopicArn></CreateTopicResult>` });
const options = { access_key_id: 'AKIA1', secret_access_key: 'shh', region: 'eu-west-1' };

it('sends an SMS, signed with a secret that holds slashes', async () => {
  const [{ origin, form, headers, text }] = await requestsOf('sns://s3ssion@AKIA1/se//cr+et//eu-west-1/+15551234567');
  expect(origin).toBe('https://sns.eu-west-1.amazonaws.com');
  expect(form).toEqual({
    Action: 'Publish',
    Version: '2010-03-31',
    PhoneNumber: '+15551234567',
    Message: 'Title\r\nBody',
  });
  const arrived = {
    host: headers.host,
    body: text,
    headers: { 'X-Amz-Date': headers['x-amz-date'], 'Content-Type': headers['content-type'] },
  };
  const signed = aws4.sign(arrived, { accessKeyId: 'AKIA1', secretAccessKey: 'se//cr+et/', sessionToken: 's3ssion' });
  expect(headers).toMatchObject({ authorization: signed.headers?.Authorization, 'x-amz-security-token': 's3ssion' });
});

it('looks a topic up once, and gives it the title as the subject', async () => {
  const requests = await divertRequests(created);
  await openService(sns, { options, address: ['#alerts'] }).send({ title: 'a\nb' }, 'two');
  expect(requests.map(({ form }) => form)).toMatchObject([
    { Action: 'CreateTopic', Name: 'alerts' },
    { Action: 'Publish', TopicArn: arn, Subject: 'a b', Message: 'hello' },
    { Message: 'two' },
  ]);
});

it('waits when it is throttled', async () => {
  await divertRequests(() => ({ status: 400, body: '<Error><Code>Throttling</Code></Error>' }));
  expect(await openService(sns, { options, address: [arn] }).outcome()).toMatch(/^unavailable/);
});

it('names a missing region', async () => {
  expect(await urlProblem('sns://AKIA1/s3cret?to=alerts')).toMatch(/region is missing/);
});
