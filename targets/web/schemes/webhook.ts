import { defineSchemes, type NotificationUrl, type Scheme, type UrlSettings } from '../../../src/service/index.js';

const STANDARD_FIELDS = {
  json: ['version', 'title', 'message', 'attachments', 'type'],
  form: ['version', 'title', 'message', 'type'],
  xml: ['Version', 'Subject', 'Message', 'MessageType'],
};

function appriseWebhook(encoding: keyof typeof STANDARD_FIELDS): Scheme {
  return {
    names: [encoding, `${encoding}s`],
    form: `${encoding}(s)://[user:password@]host[:port][/path]`,
    example: `${encoding}s://example.org/hook`,
    read(url) {
      // The message is passed on as it is, whatever its format.
      url.tolerate('format');
      const written = Object.entries(url.prefixed(':'));
      const isStandard = ([name]: [string, string]): boolean => STANDARD_FIELDS[encoding].includes(name);
      const address = {
        url: url.http() + (url.rawPath || '/'),
        encoding,
        method: url.param('method'),
        user: url.user,
        password: url.password,
        headers: url.prefixed('+'),
        params: url.prefixed('-'),
        rename: Object.fromEntries(written.filter(isStandard)),
        fields: Object.fromEntries(written.filter((entry) => !isStandard(entry))),
        // A wildcard stands for the number of the attachment.
        attach_as: encoding === 'form' ? url.param('attach-as')?.replace(/[*?+$:.%]+/, '01') : undefined,
      };
      return { addresses: [address], destination: { keys: ['url'] } };
    },
  };
}

/** Shoutrrr passes on the parameters that it does not know. A leading `_` protects one that it does. */
function passOn(url: NotificationUrl): Record<string, string> {
  const known = new Set([...url.asked].flat(2));
  const others = url.entries.filter(([name]) => !known.has(name) && !known.has(name.toLowerCase()));
  for (const [name] of others) url.asked.set(name.toLowerCase(), []);
  return Object.fromEntries(others.map(([name, value]) => [name.replace(/^_/, ''), value]));
}

function readGeneric(url: NotificationUrl): UrlSettings {
  const isPlain = url.flag('disabletls') ?? url.scheme === 'generic+http';
  const contentType = url.param('contenttype');
  const headers = Object.entries(url.prefixed('@')).map(([name, value]) => [
    name.replace(/(?<=[a-z])[A-Z]/g, '-$&'),
    value,
  ]);
  const names = { title: url.param('titlekey') ?? 'title', message: url.param('messagekey') ?? 'message' };
  url.server();
  const address = {
    // Here `?user=` and `?port=` belong to the webhook, so the server is taken as it is written.
    url: url.text.trim().replace(/^[^:]*(:[^?]*).*/s, `${isPlain ? 'http' : 'https'}$1`),
    encoding: url.param('template') ?? 'text',
    method: url.param('requestmethod', 'method'),
    headers: { ...(contentType && { 'content-type': contentType }), ...Object.fromEntries(headers) },
    fields: url.prefixed('$'),
    rename: { version: '', attachments: '', type: '', ...names },
    params: passOn(url),
  };
  return { addresses: [address], destination: { keys: ['url'] } };
}

export default defineSchemes(appriseWebhook('json'), appriseWebhook('form'), appriseWebhook('xml'), {
  names: ['generic', 'generic+https', 'generic+http'],
  form: 'generic://host[:port][/path]',
  example: 'generic+https://example.org/hook?template=json',
  read: readGeneric,
});
