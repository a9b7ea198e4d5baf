import {
  type Answers,
  contentOf,
  defineService,
  describeError,
  expectSuccess,
  flag,
  httpUrl,
  oneLine,
  positional,
  scalar,
  secret,
  truncate,
  truncateBytes,
  z,
} from '../../src/service/index.js';
import { withTitle } from '../shared/notification.js';
import { asPhoneNumber } from '../shared/phone-number.js';

const MAX_SMS_BYTES = 1600;
const MAX_MESSAGE_BYTES = 256_000;

const recipient = scalar(
  'a phone number, or the name or ARN of a topic',
  (written) => asPhoneNumber(written) ?? /^#?([\w-]+|arn:[\w:.-]+)$/.exec(written)?.[1],
);

const SNS: Answers = {
  success: /<\w+Result[\s>/]/,
  unavailable: /<Code>(\w*(Throttl|Disabled|LimitExceeded|Expired|NotFound)\w*|KMS\w+)</,
};

export default defineService({
  summary: 'Publish to Amazon SNS topics, or send SMS through it.',
  notes: 'A topic that is given by name is created if need be, which takes `sns:CreateTopic`. One given by ARN is not.',
  options: z.object({
    access_key_id: secret.describe('Id of the access key.'),
    secret_access_key: secret.describe('Its secret.'),
    session_token: secret.optional().describe('For temporary credentials.'),
    region: scalar(
      'a region such as eu-west-1',
      (name) => /^[a-z]{2}(-[a-z]+)+-\d+$/.exec(name.toLowerCase())?.[0],
    ).describe('Region of the service.'),
    subject: flag.prefault(true).describe("False makes the title a topic message's first line instead of its subject."),
    base_url: httpUrl.optional().describe("Address of the API. By default, the region's."),
  }),
  address: positional({ to: recipient.describe('Phone number, or name or ARN of a topic.') }),
  example:
    "access_key_id = AKIAEXAMPLE\nsecret_access_key = 'example/secret'\nregion = eu-west-1\n" +
    "targets = {'alerts': ['alerts'], 'jane': ['+15551234567']}",
  async open({ options, http }) {
    const { default: aws4 } = await import('aws4');
    const {
      region,
      access_key_id: accessKeyId,
      secret_access_key: secretAccessKey,
      session_token: sessionToken,
    } = options;
    const url = new URL(options.base_url ?? `https://sns.${region}.amazonaws.com`);
    const topicArns = new Map<string, string>();

    async function call(fields: Record<string, string>, signal: AbortSignal): Promise<string> {
      const body = String(new URLSearchParams({ ...fields, Version: '2010-03-31' }));
      const request = { service: 'sns', region, host: url.host, path: url.pathname, body };
      const signed = aws4.sign(request, { accessKeyId, secretAccessKey, sessionToken });
      const headers = Object.fromEntries(
        Object.entries(signed.headers ?? {}).map(([name, value]) => [name, String(value)]),
      );
      const reply = await http.post(url.href, { body, headers, answers: SNS, anyStatus: true, signal });
      if (reply.status === 404) topicArns.clear();
      return expectSuccess(reply, { answers: SNS }).text;
    }

    async function arnOf(topic: string, signal: AbortSignal): Promise<string> {
      if (topic.startsWith('arn:')) return topic;
      const arn =
        topicArns.get(topic) ??
        /<TopicArn>([^<]+)/.exec(await call({ Action: 'CreateTopic', Name: topic }, signal))?.[1];
      if (!arn) throw new Error(`${url.origin} did not name the ARN of the topic ${topic}`);
      topicArns.set(topic, arn);
      return arn;
    }

    return {
      async send(job, signal) {
        const { to } = job.address;
        if (to.startsWith('+')) {
          return call(
            { Action: 'Publish', PhoneNumber: to, Message: truncateBytes(withTitle(job), MAX_SMS_BYTES) },
            signal,
          );
        }
        const subject = options.subject && truncate(oneLine(job.title).trim(), 99);
        const Message = truncateBytes(subject ? contentOf(job).message : withTitle(job), MAX_MESSAGE_BYTES);
        return call(
          { Action: 'Publish', TopicArn: await arnOf(to, signal), Message, ...(subject ? { Subject: subject } : {}) },
          signal,
        );
      },
      probe: (_, signal) =>
        call({ Action: 'ListTopics' }, signal).catch((error: unknown) => {
          // Only a key whose signature is right gets as far as a missing permission.
          if (!describeError(error).includes('AuthorizationError')) throw error;
        }),
    };
  },
});
