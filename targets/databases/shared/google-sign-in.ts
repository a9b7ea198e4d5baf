import { createSign } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { type Fields, type HttpClient, Unavailable, z } from '../../../src/service/index.js';
import { expectJson } from '../../shared/reply.js';

const SCOPE = 'https://www.googleapis.com/auth/spreadsheets';
/** Nothing listens there: the user copies the code from the browser's address bar. */
const REDIRECT = 'http://localhost:1';
const RENEW_EARLY_MS = 60_000;

const token_uri = z.string().default('https://oauth2.googleapis.com/token');
const client = z.object({ client_id: z.string(), client_secret: z.string(), token_uri });
const storedGrant = client.extend({ refresh_token: z.string() });
const serviceAccount = z.object({ client_email: z.string(), private_key: z.string(), token_uri });
const clientSecrets = z.union([
  serviceAccount,
  z.object({ installed: client }).transform((file) => file.installed),
  z.object({ web: client }).transform((file) => file.web),
]);
const tokenReply = z.object({
  access_token: z.string(),
  expires_in: z.number().default(3600),
  refresh_token: z.string().optional(),
});

type Token = z.output<typeof tokenReply>;

interface SignInOptions {
  client_secrets_filename?: string | undefined;
  oauth2_code?: string | undefined;
  oauth2_storage_filename: string;
}

async function readJsonFile<Content>(file: string, schema: z.ZodType<Content>, expected: string): Promise<Content> {
  const text = await readFile(file, 'utf8').catch((cause: unknown) => {
    throw new Unavailable(`cannot read ${file}`, { cause });
  });
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    // The parser's own message could quote a key.
    throw new Unavailable(`${file} is not ${expected}`);
  }
}

function signedAssertion(account: z.output<typeof serviceAccount>): string {
  const now = Math.floor(Date.now() / 1000);
  const claims = { iss: account.client_email, scope: SCOPE, aud: account.token_uri, iat: now, exp: now + 3600 };
  const unsigned = [{ alg: 'RS256', typ: 'JWT' }, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  return `${unsigned}.${createSign('RSA-SHA256').update(unsigned).sign(account.private_key, 'base64url')}`;
}

function consentUrl(client_id: string): string {
  const query = { client_id, redirect_uri: REDIRECT, scope: SCOPE, response_type: 'code', access_type: 'offline' };
  return `https://accounts.google.com/o/oauth2/v2/auth?${new URLSearchParams({ ...query, prompt: 'consent' })}`;
}

/** Access tokens for Google Sheets, from a service account, a stored grant or a one-time code. */
export class GoogleSignIn {
  #current: { token: string; renewAt: number } | undefined;
  #renewing: Promise<Token> | undefined;

  constructor(
    private readonly options: SignInOptions,
    private readonly http: HttpClient,
  ) {}

  async token(signal: AbortSignal): Promise<string> {
    if (this.#current && Date.now() < this.#current.renewAt) return this.#current.token;
    // Targets share one attempt, as a code is good only once.
    this.#renewing ??= this.#renew(signal).finally(() => {
      this.#renewing = undefined;
    });
    const { access_token, expires_in } = await this.#renewing;
    this.#current = { token: access_token, renewAt: Date.now() + expires_in * 1000 - RENEW_EARLY_MS };
    return access_token;
  }

  forget(): void {
    this.#current = undefined;
  }

  async #renew(signal: AbortSignal): Promise<Token> {
    const { client_secrets_filename: secretsFile, oauth2_storage_filename: storage } = this.options;
    const hasGrant = existsSync(storage);
    const secrets =
      secretsFile && (existsSync(secretsFile) || !hasGrant)
        ? await readJsonFile(secretsFile, clientSecrets, "a service account's key or a client's secrets")
        : undefined;
    if (secrets && 'private_key' in secrets) {
      const form = { grant_type: 'urn:ietf:params:oauth:grant-type:jwt-bearer', assertion: signedAssertion(secrets) };
      return this.#request(secrets.token_uri, form, signal);
    }
    if (secrets && !hasGrant) return this.#redeemCode(secrets, signal);
    const { token_uri, ...grant } = await readJsonFile(storage, storedGrant, 'a token file with a refresh_token');
    return this.#request(token_uri, { grant_type: 'refresh_token', ...grant }, signal);
  }

  async #redeemCode(secrets: z.output<typeof client>, signal: AbortSignal): Promise<Token> {
    const { oauth2_code: written, oauth2_storage_filename: storage } = this.options;
    const { token_uri, ...credentials } = secrets;
    if (!written) {
      throw new Unavailable(
        `open ${consentUrl(secrets.client_id)} and set oauth2_code to the address at which the browser ends up`,
      );
    }
    const code = URL.parse(written)?.searchParams.get('code') ?? written;
    const form = { grant_type: 'authorization_code', code, redirect_uri: REDIRECT, ...credentials };
    const token = await this.#request(token_uri, form, signal);
    await writeFile(storage, JSON.stringify({ ...secrets, refresh_token: token.refresh_token }), { mode: 0o600 });
    return token;
  }

  async #request(url: string, form: Fields, signal: AbortSignal): Promise<Token> {
    const answers = { success: tokenReply, unavailable: [200, 400] };
    return expectJson(await this.http.post(url, { form, answers, signal }), tokenReply);
  }
}
