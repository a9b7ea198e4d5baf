import { type Answers, contentOf, defineService, describeError } from '../../src/service/index.js';
import { awsCaller, awsOptions } from '../shared/aws.js';
import { tryAttached } from '../shared/notification.js';
import { composeMail, mailMarkup, mailOptions, recipients } from './shared/compose.js';

const SES: Answers = {
  success: /<\w+Result[\s>/]/,
  // A quota, an account that is paused, and a sender or recipient that is not verified yet.
  unavailable: [/<Code>\w*(Throttl|LimitExceeded|Paused|NotVerified|Expired)\w*</, /is not verified/],
};

export default defineService({
  summary: 'Send e-mail through Amazon SES.',
  notes: 'The key needs `ses:SendRawEmail`. A binary payload goes as an attachment.',
  options: awsOptions.extend(mailOptions.shape),
  address: recipients,
  example:
    "access_key_id = AKIAEXAMPLE\nsecret_access_key = 'example/secret'\nregion = eu-west-1\n" +
    "sender = House <house@example.org>\ntargets = {'jane': ['jane@example.org']}",
  defaults: { timeout: '30s' },
  markup: (options) => mailMarkup(options),
  async open({ options, http, log }) {
    const call = await awsCaller(http, options, { service: 'ses', host: 'email', version: '2010-12-01', answers: SES });
    return {
      send: (job, signal) =>
        tryAttached(job, contentOf(job).file, log, async (file) => {
          const { from, to, bytes } = await composeMail(
            file ? job : { ...job, payload: job.message },
            options,
            'windows',
          );
          const destinations = Object.fromEntries(to.map((each, index) => [`Destinations.member.${index + 1}`, each]));
          return call(
            { Action: 'SendRawEmail', Source: from, ...destinations, 'RawMessage.Data': bytes.toString('base64') },
            signal,
          );
        }),
      probe: (_, signal) =>
        call({ Action: 'GetSendQuota' }, signal).catch((error: unknown) => {
          // Only a key whose signature is right gets as far as a missing permission.
          if (!describeError(error).includes('AccessDenied')) throw error;
        }),
    };
  },
});
