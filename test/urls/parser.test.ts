import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { NotificationUrl, UrlProblem } from '../../src/service/notification-url.js';
import { splitUrls } from '../../src/urls/list.js';

const check = (property: fc.IProperty<unknown[]>) => fc.assert(property, { seed: 7, numRuns: 300 });
const anyText = fc.string({ unit: 'binary', minLength: 1 });
const token = fc.stringMatching(/^[A-Za-z][\w-]{0,20}$/);

describe('the parser', () => {
  it('gives back whatever was percent-encoded into each part', () => {
    const value = anyText.filter((text) => text === text.trim());
    check(
      fc.property(anyText, anyText, token, fc.array(anyText), value, (user, password, host, path, value) => {
        const [u, p, v, ...levels] = [user, password, value, ...path].map(encodeURIComponent);
        const url = new NotificationUrl(`X://${u}:${p}@${host}:8080/${levels.join('/')}?Key=${v}`);
        expect(url).toMatchObject({ scheme: 'x', user, password, host, port: 8080, path });
        expect(url.param('key')).toBe(value);
      }),
    );
  });

  it('takes :, @ and # in a password as they are', () => {
    check(
      fc.property(token, fc.stringMatching(/^[\w:@#!$&+=]+$/), token, (user, password, host) => {
        const url = new NotificationUrl(`x://${user}:${password}@${host}/#room`);
        expect(url).toMatchObject({ user, password, host, path: ['#room'] });
      }),
    );
  });

  it('keeps a token with a colon in the place of the host, in its case', () => {
    check(
      fc.property(fc.nat(), token, (id, key) => {
        expect(new NotificationUrl(`tgram://${id}:${key}/@Chat`).parts).toEqual([`${id}:${key}`, '@Chat']);
      }),
    );
  });

  it('meets any text with a URL or a UrlProblem', () => {
    const piece = fc.oneof(
      fc.constantFrom(...':/@#?&=%[];', '%ff', '%0', 'port=', '://'),
      fc.string({ unit: 'binary' }),
    );
    check(
      fc.property(fc.constantFrom('', 'x://'), fc.array(piece), (start, pieces) => {
        try {
          expect(new NotificationUrl(start + pieces.join('')).http()).toMatch(/^https?:\/\/[^/@?#\s]+$/);
        } catch (error) {
          expect(error).toBeInstanceOf(UrlProblem);
        }
      }),
    );
  });

  it.each([
    ['x://[::1]:81/a//b/', { host: '[::1]', port: 81, path: ['a', 'b'], rawPath: '/a//b/' }],
    ['x://:key@host', { user: undefined, password: 'key' }],
    ['x://key@host?user=jane', { user: 'jane', password: 'key' }],
    ['x://?host=h&pass=100%&port=1', { host: 'h', password: '100%', port: 1 }],
    ['x://host:443', { secure: true }],
    ['x://host?disabletls=no', { secure: true }],
  ])('reads %s', (text, parts) => {
    expect(new NotificationUrl(text)).toMatchObject(parts);
  });

  it('keeps the case of prefixed parameters, and a plus in a value', () => {
    const url = new NotificationUrl('x://h?+X-Site=a+b&To=+1,+2;tags=x');
    expect([url.prefixed('+'), url.list('to'), url.param('tags')]).toEqual([{ 'X-Site': 'a+b' }, ['+1', '+2'], 'x']);
  });
});

it.each([
  ['a://1\n  b://2,\n', ['a://1', 'b://2']],
  [`'a://1', "b://2" c://3,d://4`, ['a://1', 'b://2', 'c://3', 'd://4']],
  ['a://1/#room ; phone\nb://2 # chat', ['a://1/#room', 'b://2']],
  ['a://1?actions=view, Open, https://x', ['a://1?actions=view, Open, https://x']],
])('finds the URLs in %j', (text, urls) => {
  expect(splitUrls(text)).toEqual(urls);
});
