import {
  type HttpClient,
  type HttpRequest,
  Rejected,
  Unavailable,
  type Upload,
  z,
} from '../../../src/service/index.js';
import { expectJson } from '../../shared/reply.js';

const PASSING =
  /^(invalid_auth|not_authed|account_inactive|token_\w+|rate_?limited|service_unavailable|request_timeout)$/;
const UNKNOWN = /^(internal|fatal)_error$/;

const Verdict = z.object({ ok: z.boolean(), error: z.string().default('no reason given') });
const Slot = z.object({ upload_url: z.string(), file_id: z.string() });
const Found = z.object({ user: z.object({ id: z.string() }) });

/** Slack's Web API for one send. It reports errors inside a 200. */
export class SlackApi {
  constructor(
    private readonly http: HttpClient,
    private readonly url: string,
    private readonly token: string | undefined,
    private readonly signal: AbortSignal,
  ) {}

  async call<Shape>(method: string, request: Omit<HttpRequest, 'signal'>, shape: z.ZodType<Shape>): Promise<Shape> {
    if (!this.token) throw new Unavailable('neither the section nor the address has a token');
    const headers = request.json ? { 'content-type': 'application/json; charset=utf-8' } : {};
    const complete = { ...request, headers, bearer: this.token, signal: this.signal };
    const reply = await this.http.post(`${this.url}/api/${method}`, complete);
    const { ok, error } = expectJson(reply, Verdict);
    if (ok) return expectJson(reply, shape);
    const Failure = PASSING.test(error) ? Unavailable : UNKNOWN.test(error) ? Error : Rejected;
    throw new Failure(`Slack refused ${method}: ${error}`);
  }

  async userByEmail(email: string): Promise<string> {
    return (await this.call('users.lookupByEmail', { form: { email } }, Found)).user.id;
  }

  /** Resolves with the id of the file, which nobody sees until it is shared. */
  async upload({ name, bytes }: Upload, description: string): Promise<string> {
    const form = { filename: name, length: bytes.length, alt_txt: description };
    const slot = await this.call('files.getUploadURLExternal', { form }, Slot);
    await this.http.post(slot.upload_url, { body: bytes, signal: this.signal });
    return slot.file_id;
  }
}
