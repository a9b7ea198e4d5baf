import {
  type Answers,
  type HttpClient,
  type HttpRequest,
  Unavailable,
  type Upload,
  z,
} from '../../../src/service/index.js';
import { ANY_API, expectJson } from '../../shared/reply.js';

const LATER = /rate_?limited|limit_exceeded|service_unavailable|request_timeout|(internal|fatal)_error|added_to_org/;
const ABOUT_THE_ACCOUNT =
  /invalid_(auth|token)|not_authed|account_inactive|token_|missing_scope|no_permission|access_denied/;
const ABOUT_THE_CHANNEL = /(channel|users?)_not_found|not_in_channel|is_archived|restricted_action/;

/** For the Web API and for webhooks, which use the same words. */
export const SLACK: Answers = {
  success: z.object({ ok: z.literal(true) }),
  unavailable: [LATER, ABOUT_THE_ACCOUNT, ABOUT_THE_CHANNEL],
  rejected: /too_long|no_text|invalid_(attachments|blocks|payload)|too_many_attachments/,
};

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
    const complete = { ...request, headers, bearer: this.token, answers: SLACK, signal: this.signal };
    return expectJson(await this.http.post(`${this.url}/api/${method}`, complete), shape);
  }

  async userByEmail(email: string): Promise<string> {
    return (await this.call('users.lookupByEmail', { form: { email } }, Found)).user.id;
  }

  /** Resolves with the id of the file, which nobody sees until it is shared. */
  async upload({ name, bytes }: Upload, description: string): Promise<string> {
    const form = { filename: name, length: bytes.length, alt_txt: description };
    const slot = await this.call('files.getUploadURLExternal', { form }, Slot);
    await this.http.post(slot.upload_url, { body: bytes, answers: ANY_API, signal: this.signal });
    return slot.file_id;
  }
}
