import { expect, it } from 'vitest';
import { loadSchemes } from '../../src/urls/registry.js';
import { readUrl } from '../support/urls.js';

const targetOf = async (url: string) => (await readUrl(url)).targets[0];

it.each((await loadSchemes()).map(({ scheme }) => scheme.example))('gives %s a destination', async (example) => {
  const [plain, patient] = await Promise.all(
    [example, `${example}${example.includes('?') ? '&' : '?'}verify=no`].map(targetOf),
  );
  expect(plain.destination).toMatch(/^[\da-f]{12}$/);
  expect(patient.destination).toBe(plain.destination);
});

it.each([
  ['tgram://1:Old/5', 'tgram://1:New/5?silent=yes', 'tgram://1:Old/6'],
  ['ntfy://jo:old@h/home', 'ntfys://tk_new@h/home?priority=high', 'ntfy://jo:old@h/work'],
  ['gotify://h/Old', 'gotify://h/New?priority=8', 'gotify://other/Old'],
  ['discord://42/Old', 'discord://bot@42/New?tts=yes', 'discord://43/Old'],
  ['slack://T1/B1/Old/#ops', 'slack://T1/B2/New/#ops', 'slack://T1/B1/Old/#dev'],
  ['pover://jane@Old', 'pover://jane@New?sound=siren', 'pover://john@Old'],
  ['json://jo:old@h/hook', 'json://jo:new@h/hook?+X-Key=1', 'json://jo:old@h/other'],
  [
    'mailto://jo:old@h.example/a@b.example',
    'mailtos://jo:new@h.example/a@b.example',
    'mailto://jo:old@h.example/c@b.example',
  ],
])('keeps the destination of %s for %s, and not for %s', async (...urls) => {
  const [before, renewed, other] = await Promise.all(urls.map(targetOf));
  expect(renewed.id).not.toBe(before.id);
  expect(renewed.destination).toBe(before.destination);
  expect(other.destination).not.toBe(before.destination);
});
