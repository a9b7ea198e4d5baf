// Meta's Graph API, which serves both Messenger and WhatsApp.
import { type Answers, type HttpClient, type HttpRequest, httpUrl, scalar, z } from '../../../src/service/index.js';
import { expectJson } from '../../shared/reply.js';

/** The API reports most of these with status 400. */
const OUTAGES = [1, 2, 1200, 131_000, 131_016, 131_057, 133_004];
const RATE_LIMITS = [4, 17, 32, 341, 613, 80_007, 130_429, 131_048, 131_056, 131_064];
const ACCOUNT_ERRORS = [0, 102, 190, 368, 131_005, 131_031, 131_042, 133_010];
/** The template is missing, paused or disabled. */
const TEMPLATE_ERRORS = [132_001, 132_015, 132_016];

const failure = (error: z.ZodRawShape): z.ZodType => z.object({ error: z.object(error) });

const ERRORS: Answers = {
  unavailable: [
    failure({ code: z.literal([...OUTAGES, ...RATE_LIMITS, ...ACCOUNT_ERRORS, ...TEMPLATE_ERRORS]) }),
    failure({ is_transient: z.literal(true) }),
  ],
  // A 403 is about the recipient here, as when the last 24 hours brought no message from them.
  rejected: (reply) => reply.status === 403 && failure({ code: z.number() }).safeParse(reply.json).success,
};

/** The reply that describes a page, a phone number or an upload. */
export const GraphObject = z.object({ id: z.string() });

export const graphOptions = {
  api_version: scalar('a version such as v26.0', (written) => /^v\d+\.\d+$/.exec(written)?.[0])
    .prefault('v26.0')
    .describe('Version of the Graph API. Meta keeps each for about two years.'),
  base_url: httpUrl.optional().describe("Address and version of the API, in place of Meta's own."),
};

export function graphUrl({ base_url, api_version }: z.output<z.ZodObject<typeof graphOptions>>): string {
  return base_url ?? `https://graph.facebook.com/${api_version}`;
}

/** A POST if the request has content, else a GET. Returns the reply's JSON, which must fit `success`. */
export async function callGraph<Shape>(
  http: HttpClient,
  url: string,
  request: HttpRequest,
  success: z.ZodType<Shape>,
): Promise<Shape> {
  const method = request.json || request.form ? 'POST' : 'GET';
  return expectJson(await http.request(method, url, { ...request, answers: { ...ERRORS, success } }), success);
}
