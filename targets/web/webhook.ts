import {
  contentOf,
  defineService,
  type HttpRequest,
  type Job,
  markSecret,
  oneOf,
  positional,
  scalar,
  secret,
  text,
  type Upload,
  WEBHOOK,
  z,
} from '../../src/service/index.js';
import { escapeHtml } from '../shared/markup.js';
import { base64Of } from '../shared/notification.js';
import { basicAuth } from '../shared/self-hosted.js';
import { markIfCredential } from './shared/parameters.js';

const SCHEMA = 'https://raw.githubusercontent.com/caronc/apprise/master/apprise/assets/NotifyXML-1.1.xsd';

const pairs = z
  .record(z.string(), text)
  .transform((written) => {
    for (const [name, value] of Object.entries(written)) markIfCredential(name, value);
    return written;
  })
  .prefault({});

const address = positional({
  // The path of a webhook is often its only credential.
  url: scalar('an http:// or https:// URL', (url) =>
    /^https?:\/\//i.test(url) && URL.canParse(url) ? markSecret(url) : undefined,
  ).describe('Where to send.'),
  encoding: oneOf('json', 'form', 'xml', 'text').prefault('json').describe('`text` sends only the message.'),
  method: oneOf('POST', 'PUT', 'PATCH', 'GET', 'DELETE', 'HEAD', 'OPTIONS', 'UPDATE')
    .prefault('POST')
    .describe('HTTP method.'),
  user: text.optional().describe('User for Basic authentication.'),
  password: secret.optional().describe('Its password.'),
  headers: pairs.describe('A dictionary of headers.'),
  params: pairs.describe('A dictionary of query parameters.'),
  fields: pairs.describe('A dictionary of further fields for the body.'),
  rename: pairs.describe('Other names for the standard fields. An empty name leaves a field out.'),
  attach_as: text.prefault('file01').describe('The form field of a binary payload.'),
});

type Address = z.output<typeof address>;

function arrange<Field>(standard: Record<string, Field>, { rename, fields }: Address): Record<string, Field | string> {
  const named = Object.entries(standard).map(([name, value]) => [rename[name] ?? name, value] as const);
  return { ...Object.fromEntries(named.filter(([name]) => name)), ...fields };
}

function envelope(fields: Record<string, string>, file: Upload | undefined, isStandard: boolean): string {
  const elements = Object.entries(fields).map(([name, value]) => {
    const tag = name.replace(/[^\w-]/g, '');
    // XML has no way to hold most control characters.
    return `<${tag}>${escapeHtml(value.replace(/(?![\t\n\r])\p{Cc}/gu, '\ufffd'))}</${tag}>`;
  });
  const attachment =
    file && `<Attachment filename="${file.name}" mimetype="${file.type}">${base64Of(file)}</Attachment>`;
  return `<?xml version='1.0' encoding='utf-8'?>
<soapenv:Envelope
    xmlns:soapenv="http://schemas.xmlsoap.org/soap/envelope/"
    xmlns:xsd="http://www.w3.org/2001/XMLSchema"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
    <soapenv:Body>
        <Notification${isStandard ? ` xmlns:xsi="${SCHEMA}"` : ''}>
            ${elements.join('')}
            ${attachment ? `<Attachments format="base64">${attachment}</Attachments>` : ''}
       </Notification>
    </soapenv:Body>
</soapenv:Envelope>`;
}

function encode(job: Job<Address>): Omit<HttpRequest, 'signal'> {
  const { address, title, severity: type } = job;
  const { message, file } = contentOf(job);
  switch (address.encoding) {
    case 'json': {
      const attachments = file ? [{ filename: file.name, base64: base64Of(file), mimetype: file.type }] : [];
      return { json: arrange({ version: '1.0', title, message, attachments, type }, address) };
    }
    case 'form': {
      const form = arrange({ version: '1.0', title, message, type }, address);
      return address.method === 'GET' ? { query: form } : { form, files: file && { [address.attach_as]: file } };
    }
    case 'xml': {
      const fields = arrange({ Version: '1.1', Subject: title, Message: message, MessageType: type }, address);
      const isStandard = Object.keys({ ...address.rename, ...address.fields }).length === 0;
      return { body: envelope(fields, file, isStandard), headers: { 'content-type': 'application/xml' } };
    }
    case 'text': {
      const whole = job.formatted ? undefined : file;
      return { body: whole?.bytes ?? message, headers: { 'content-type': whole?.type ?? 'text/plain' } };
    }
  }
}

export default defineService({
  summary: "Send title, message and severity to a webhook, in Apprise's JSON, form or XML layout.",
  notes:
    'A binary payload goes as an attachment. Any 2xx counts as delivered, and so does a 302 or 303 to a POST. ' +
    'For a request of your own design, use `http`.',
  options: z.object({}),
  address,
  example: "targets = {'hook': {'url': 'https://example.org/notify', 'encoding': 'json', 'fields': {'site': 'lab'}}}",
  open: ({ http }) => ({
    send(job, signal) {
      const { method, url, headers, params } = job.address;
      const request = encode(job);
      return http.request(method, url, {
        ...request,
        query: { ...request.query, ...params },
        headers: { ...request.headers, ...headers },
        auth: basicAuth(job.address),
        answers: WEBHOOK,
        signal,
      });
    },
  }),
});
