// Access tokens for Microsoft Graph: for an organisation's application, or for a personal account.

import { createHash } from 'node:crypto';
import { readFile, rename, writeFile } from 'node:fs/promises';
import {
  type Answers,
  describeError,
  type HttpClient,
  httpUrl,
  type Logger,
  secret,
  text,
  z,
} from '../../../src/service/index.js';

export const loginOptions = z.object({
  client_id: text.describe('Id of the registered application.'),
  tenant: text.optional().describe('Id or domain of the organisation.'),
  client_secret: secret.optional().describe("Secret of an organisation's application."),
  refresh_token: secret.optional().describe('For a personal account, in place of `tenant` and `client_secret`.'),
  token_file: text.optional().describe('File that keeps the renewed `refresh_token` over restarts.'),
  login_url: httpUrl.prefault('https://login.microsoftonline.com').describe('Address of the login server.'),
  base_url: httpUrl.prefault('https://graph.microsoft.com').describe('Address of the API.'),
});

const Tokens = z.object({
  access_token: z.string(),
  expires_in: z.coerce.number().catch(0),
  refresh_token: z.string().optional(),
});
/** No message is to blame for a refused login. */
const LOGIN: Answers = { success: Tokens, unavailable: 400 };
const RENEW_EARLY_MS = 60_000;

export class MicrosoftLogin {
  #access: { token: string; until: number } | undefined;
  #renewing: Promise<string> | undefined;
  #refreshToken: string | undefined;

  constructor(
    private readonly options: z.output<typeof loginOptions>,
    private readonly http: HttpClient,
    private readonly log: Logger,
  ) {}

  async token(signal: AbortSignal): Promise<string> {
    if (this.#access && this.#access.until > Date.now()) return this.#access.token;
    this.#renewing ??= this.#renew(signal).finally(() => {
      this.#renewing = undefined;
    });
    return this.#renewing;
  }

  /** For a token that Graph no longer takes. */
  forget(): void {
    this.#access = undefined;
  }

  async #renew(signal: AbortSignal): Promise<string> {
    const {
      client_id,
      client_secret,
      tenant = 'consumers',
      refresh_token: written,
      login_url,
      base_url,
    } = this.options;
    const refresh_token = written && (this.#refreshToken ?? (await this.#readStored()) ?? written);
    const grant = refresh_token
      ? { grant_type: 'refresh_token', refresh_token, scope: `${base_url}/Mail.Send offline_access` }
      : { grant_type: 'client_credentials', scope: `${base_url}/.default` };
    const request = { form: { ...grant, client_id, client_secret }, answers: LOGIN, signal };
    const reply = await this.http.post(`${login_url}/${encodeURIComponent(tenant)}/oauth2/v2.0/token`, request);
    const tokens = Tokens.parse(reply.json);
    this.#access = { token: tokens.access_token, until: Date.now() + tokens.expires_in * 1000 - RENEW_EARLY_MS };
    if (written && tokens.refresh_token) await this.#store(tokens.refresh_token);
    return tokens.access_token;
  }

  /** The file names the configured token that its own descends from, so that a new one in the configuration wins. */
  get #ancestor(): string {
    return createHash('sha256')
      .update(this.options.refresh_token ?? '')
      .digest('hex');
  }

  async #readStored(): Promise<string | undefined> {
    const { token_file } = this.options;
    const stored = token_file ? await readFile(token_file, 'utf8').catch(() => '') : '';
    const [ancestor, token] = stored.split('\n');
    return (ancestor === this.#ancestor && token) || undefined;
  }

  async #store(token: string): Promise<void> {
    this.#refreshToken = token;
    const { token_file } = this.options;
    if (!token_file) return;
    try {
      await writeFile(`${token_file}.new`, `${this.#ancestor}\n${token}\n`, { mode: 0o600, flush: true });
      await rename(`${token_file}.new`, token_file);
    } catch (error) {
      this.log.warn(`Cannot keep the renewed token: ${describeError(error)}`);
    }
  }
}
