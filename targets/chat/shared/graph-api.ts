// Meta's Graph API, which serves both Messenger and WhatsApp.
import {
  type HttpClient,
  type HttpRequest,
  httpUrl,
  Rejected,
  statusError,
  Unavailable,
  z,
} from '../../../src/service/index.js';
import { expectOk } from '../../shared/reply.js';

/** The API reports most of these with status 400. */
const OUTAGES = [2, 1200, 131_016, 131_057];
const RATE_LIMITS = [4, 17, 32, 613, 80_007, 130_429, 131_048, 131_056, 131_064];
const ACCOUNT_TROUBLES = [0, 102, 190, 368, 131_005, 131_031, 131_042];
const UNAVAILABLE_CODES = new Set([...OUTAGES, ...RATE_LIMITS, ...ACCOUNT_TROUBLES]);

const failure = z.object({ error: z.object({ code: z.number(), message: z.string() }) });

export const graphUrl = httpUrl
  .prefault('https://graph.facebook.com/v21.0')
  .describe('Address and version of the API.');

/** A POST if the request has content, else a GET. Returns the reply's JSON. */
export async function callGraph(http: HttpClient, url: string, request: HttpRequest): Promise<unknown> {
  const reply = await http.request(request.json || request.form ? 'POST' : 'GET', url, { ...request, anyStatus: true });
  const error = failure.safeParse(reply.json).data?.error;
  if (!error) return expectOk(reply).json;
  const reason = `${reply.origin} answered error ${error.code}: ${error.message}`;
  if (UNAVAILABLE_CODES.has(error.code)) throw new Unavailable(reason);
  // A 403 is about one recipient here, and must not hold up later messages.
  throw reply.status === 403 ? new Rejected(reason) : statusError(reply);
}
