// Calls to the query APIs of Amazon Web Services.
import { type Answers, type HttpClient, type HttpReply, httpUrl, scalar, secret, z } from '../../src/service/index.js';

export const AWS_REGION = /^[a-z]{2}(-[a-z]+)+-\d+$/i;

export const awsOptions = z.object({
  access_key_id: secret.describe('Id of the access key.'),
  secret_access_key: secret.describe('Its secret.'),
  session_token: secret.optional().describe('For temporary credentials.'),
  region: scalar('a region such as eu-west-1', (name) => AWS_REGION.exec(name.toLowerCase())?.[0]).describe(
    'Region of the service.',
  ),
  base_url: httpUrl.optional().describe("Address of the API. By default, the region's."),
});

interface AwsApi {
  /** Its name in a signature. */
  service: string;
  /** The first label of its servers' names. */
  host: string;
  version: string;
  answers: Answers;
}

/** Signs and sends the fields of an action, and throws the outcome of a reply that is no success. */
type AwsCall = (fields: Record<string, string>, signal: AbortSignal) => Promise<HttpReply>;

export async function awsCaller(http: HttpClient, options: z.output<typeof awsOptions>, api: AwsApi): Promise<AwsCall> {
  const { default: aws4 } = await import('aws4');
  const {
    region,
    access_key_id: accessKeyId,
    secret_access_key: secretAccessKey,
    session_token: sessionToken,
  } = options;
  const url = new URL(options.base_url ?? `https://${api.host}.${region}.amazonaws.com`);
  return (fields, signal) => {
    const body = String(new URLSearchParams({ ...fields, Version: api.version }));
    const request = { service: api.service, region, host: url.host, path: url.pathname, body };
    const signed = aws4.sign(request, { accessKeyId, secretAccessKey, sessionToken });
    const headers = Object.fromEntries(
      Object.entries(signed.headers ?? {}).map(([name, value]) => [name, String(value)]),
    );
    return http.post(url.href, { body, headers, answers: api.answers, signal });
  };
}
