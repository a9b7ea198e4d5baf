import { createCipheriv, createHash, randomBytes } from 'node:crypto';
import { contentOf, defineService, httpUrl, positional, secret, text, truncate, z } from '../../src/service/index.js';
import { codeIn } from '../shared/error-codes.js';

/** AES-128 in CBC mode, under the beginning of the SHA-1 of password and salt. Both texts share the vector. */
function encrypted(texts: Record<string, string>, password: string, salt: string): Record<string, string> {
  const key = createHash('sha1')
    .update(password + salt)
    .digest()
    .subarray(0, 16);
  const iv = randomBytes(16);
  const fields = Object.entries(texts).map(([name, plain]) => {
    const cipher = createCipheriv('aes-128-cbc', key, iv);
    const base64 = Buffer.concat([cipher.update(plain), cipher.final()]).toString('base64');
    return [name, base64.replaceAll('+', '-').replaceAll('/', '_')];
  });
  return { ...Object.fromEntries(fields), encrypted: 'true', iv: iv.toString('hex').toUpperCase() };
}

export default defineService({
  summary: 'Push messages through Simplepush, optionally end-to-end encrypted.',
  options: z.object({ base_url: httpUrl.prefault('https://api.simplepush.io').describe('Address of the API.') }),
  address: positional({
    key: secret.describe('Key that the app shows.'),
    event: text.optional().describe('Event, for which the app can have a sound of its own.'),
    password: secret.optional().describe('Password for encryption, as set in the app.'),
    salt: secret.optional().describe('Its salt.'),
  }).refine(({ password, salt }) => !password === !salt, 'needs both a password and a salt, or neither'),
  example: "targets = {'phone': ['HuxgBB', 'alarm']}",
  open: ({ options, http }) => ({
    send(job, signal) {
      const { key, event, password, salt } = job.address;
      const texts = { msg: truncate(contentOf(job).message, 10_000), title: truncate(job.title, 1024) };
      const form = { key, event, ...(password && salt ? encrypted(texts, password, salt) : texts) };
      return http.post(`${options.base_url}/send`, { form, answers: { success: codeIn('status', 'OK') }, signal });
    },
  }),
});
