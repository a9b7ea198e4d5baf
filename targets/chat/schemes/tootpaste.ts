import { defineSchemes } from '../../../src/service/index.js';

const VISIBILITIES = { default: null, direct: 'direct', private: 'private', unlisted: 'unlisted', public: 'public' };

export default defineSchemes({
  names: ['mastodon', 'mastodons', 'toot', 'toots'],
  form: 'mastodon(s)://token@host[:port][/@user or #hashtag…]',
  example: 'mastodons://ExampleAccessT0ken@mastodon.example/@jane?visibility=direct',
  read(url) {
    const named = [...url.recipients(), ...url.list('ping')].filter((name) => name !== undefined);
    const visibility = url.choice('visibility', VISIBILITIES);
    const address = {
      token: url.param('token') ?? url.user,
      url: url.http(),
      visibility: visibility === undefined && url.scheme.startsWith('toot') ? 'public' : visibility,
      mentions: [...new Set(named.map((name) => name.replace(/^(?![#@])/, '@')))],
      spoiler: url.param('spoiler'),
      sensitive: url.flag('sensitive'),
      language: url.param('language'),
    };
    const destination = { server: url.server(), keys: ['mentions', 'visibility'] };
    const limit = { length: 500 - address.mentions.map((name) => `${name} `).join('').length, withTitle: true };
    url.tolerate('batch', 'cache', 'key');
    return { options: { show_title: true }, addresses: [address], destination, limit };
  },
});
