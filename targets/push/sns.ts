import {
  type Answers,
  contentOf,
  defineService,
  describeError,
  flag,
  oneLine,
  positional,
  scalar,
  statusOf,
  truncate,
  truncateBytes,
} from '../../src/service/index.js';
import { awsCaller, awsOptions } from '../shared/aws.js';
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
  options: awsOptions.extend({
    subject: flag.prefault(true).describe("False makes the title a topic message's first line instead of its subject."),
  }),
  address: positional({ to: recipient.describe('Phone number, or name or ARN of a topic.') }),
  example:
    "access_key_id = AKIAEXAMPLE\nsecret_access_key = 'example/secret'\nregion = eu-west-1\n" +
    "targets = {'alerts': ['alerts'], 'jane': ['+15551234567']}",
  async open({ options, http }) {
    const request = await awsCaller(http, options, {
      service: 'sns',
      host: 'sns',
      version: '2010-03-31',
      answers: SNS,
    });
    const topicArns = new Map<string, string>();

    async function call(fields: Record<string, string>, signal: AbortSignal): Promise<string> {
      try {
        return (await request(fields, signal)).text;
      } catch (error) {
        if (statusOf(error) === 404) topicArns.clear();
        throw error;
      }
    }

    async function arnOf(topic: string, signal: AbortSignal): Promise<string> {
      if (topic.startsWith('arn:')) return topic;
      const arn =
        topicArns.get(topic) ??
        /<TopicArn>([^<]+)/.exec(await call({ Action: 'CreateTopic', Name: topic }, signal))?.[1];
      if (!arn) throw new Error(`SNS did not name the ARN of the topic ${topic}`);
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
