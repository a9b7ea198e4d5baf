import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import ntfy from '../../../targets/push/ntfy.js';
import { tempFolder } from '../../support/processes.js';
import { asProvider } from '../../support/providers.js';
import { type Recorded, startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { requestsOf, SNAPSHOT, urlProblem } from '../../support/urls.js';

const decoded = ({ headers }: Recorded, name: string) =>
  Buffer.from(/^=\?utf-8\?b\?(.*)\?=$/.exec(`${headers[name]}`)?.[1] ?? '', 'base64').toString();

async function open(address = {}, options = {}, answer?: Parameters<typeof startRecorder>[0]) {
  const { url, requests } = await startRecorder(async (seen) => (await answer?.(seen)) ?? asProvider('ntfy')(seen));
  return { ...openService(ntfy, { options, address: { url: `${url}/home`, ...address } }), requests };
}

describe('a section', () => {
  it('posts the message as the body, with the login of a plain URL', async () => {
    const { port, requests } = await startRecorder(asProvider('ntfy'));
    const home = openService(ntfy, { address: `http://jane:pw@127.0.0.1:${port}/home` });
    await home.send({ payload: 'one\ntwo', title: 'Küche\nX-Email: a@b', priority: 1 });
    expect(requests).toMatchObject([
      {
        method: 'POST',
        path: '/home',
        text: 'one\ntwo',
        headers: { authorization: 'Basic amFuZTpwdw==', priority: 'high' },
      },
    ]);
    expect(decoded(requests[0], 'title')).toBe('Küche X-Email: a@b');
  });

  it('lets the data beat the address, and that the section', async () => {
    const address = {
      priority: 'low',
      delay: '1m',
      click: 'https://home.example/?c={event.camera}&s={site}',
      site: 'lab',
    };
    const home = await open(address, { priority: 'min', delay: '9m', cache: 'no' });
    await home.send('{"priority": 5, "tags": ["a", "b"], "message": "{url} {", "event": {"camera": "a&b"}}');
    expect(home.requests).toMatchObject([
      {
        text: '{url} {',
        headers: { priority: '5', delay: '1m', cache: 'no', click: 'https://home.example/?c=a%26b&s=lab' },
      },
    ]);
    expect(decoded(home.requests[0], 'tags')).toBe('a,b');
  });

  it('takes email, actions and attach from a function, but not from a payload or its items', async () => {
    const home = await open();
    const fields = { email: 'a@example.org', actions: 'view, Open, https://x.example', attach: 'https://x.example/1' };
    await home.send(JSON.stringify(fields), { added: { ...fields, _item: fields } }, { added: fields });
    expect(home.requests.map(({ headers }) => Object.keys(fields).filter((name) => name in headers).length)).toEqual([
      0, 0, 3,
    ]);
  });

  it('leaves out a field that cannot be filled safely', async () => {
    const home = await open({ actions: 'view, {name}, https://x.example', icon: 'https://x.example/{absent}' });
    await home.send('{"name": "a; http, Unlock, https://door.example"}');
    expect(home.requests[0].headers).not.toHaveProperty('actions');
    expect(home.log.lines).toHaveLength(2);
  });

  it('waits for a file, and deletes it only once it is sent', async () => {
    const folder = tempFolder();
    const __settings__ = { file_retry_tries: 1000, file_retry_interval: 0.01, file_unlink: true };
    const outages = [{ status: 503 }];
    const home = await open({ file: folder.file('{camera}.png'), __settings__ }, {}, () => outages.shift());
    const first = home.outcome({ payload: '{"camera": "door"}', body: 'a\nb' });
    setTimeout(() => folder.write('door.png', SNAPSHOT), 30);
    expect(await first).toMatch(/^unavailable/);
    await home.send({ payload: '{"camera": "door"}', body: 'a\nb' });
    expect(home.requests[1]).toMatchObject({ method: 'PUT', bytes: SNAPSHOT, headers: { filename: 'door.png' } });
    expect(decoded(home.requests[1], 'message')).toBe('a b');
    expect(fs.existsSync(folder.file('door.png'))).toBe(false);
  });

  it.each(['absent', '../private'])('sends the text alone when the file is %s', async (name) => {
    const folder = tempFolder({ private: 'secret', 'shots/other': '' });
    const home = await open({ file: folder.file('shots/{name}'), __settings__: { file_unlink: true } });
    await home.send({ payload: JSON.stringify({ name }), body: 'Motion' });
    expect(home.requests).toMatchObject([{ method: 'POST', text: 'Motion' }]);
    expect(folder.read('private')).toBe('secret');
  });

  it('sends the text alone to a server that takes no attachments, unless the file is all there is', async () => {
    const home = await open({}, {}, ({ method }) => (method === 'PUT' ? { status: 400 } : undefined));
    expect(await home.outcome({ payload: SNAPSHOT, body: 'Motion' })).toBe('delivered');
    expect(home.requests[1]).toMatchObject({ text: 'Motion' });
    expect(await home.outcome({ payload: SNAPSHOT })).toMatch(/^rejected/);
  });

  it('cuts a long message at a character', async () => {
    const home = await open();
    await home.send('ü'.repeat(3000));
    expect(home.requests).toMatchObject([{ text: `${'ü'.repeat(2046)}…` }]);
  });

  it.each([
    [400, 40_018, ['email', 'tags']],
    [429, 42_902, ['actions', 'tags']],
    [400, 40_099, []],
  ])('leaves out only what the answer %i %i is about', async (status, code, kept) => {
    const fields = { actions: 'view, Open', email: 'a@example.org', tags: 'door' };
    const answers = [{ status, json: { code } }];
    const home = await open({ ...fields, cache: 'no' }, {}, () => answers.shift());
    await home.send();
    expect(Object.keys(fields).filter((name) => name in home.requests[1].headers)).toEqual(kept);
    expect(home.requests[1]).toMatchObject({ text: 'hello', headers: { cache: 'no' } });
  });

  it("does not pass on a device's own icon, or a file name without a file", async () => {
    const home = await open();
    await home.send('{"icon": "mdi:fire", "filename": "cam1.jpg"}');
    expect(home.requests.map(({ headers }) => [headers.icon, headers.filename])).toEqual([[undefined, undefined]]);
  });
});

describe('a URL', () => {
  it.each([
    ['ntfy://home', 'https://ntfy.sh', undefined],
    ['ntfy://ntfy.sh/home', 'https://ntfy.sh', undefined],
    ['https://ntfy.sh/home', 'https://ntfy.sh', undefined],
    ['ntfy://home@push.example', 'https://push.example', undefined],
    ['ntfy://jane:p%24%26w@push.example:81/home', 'http://push.example:81', 'Basic amFuZTpwJCZ3'],
    ['ntfys://tk_AbC@push.example/home', 'https://push.example', 'Bearer tk_AbC'],
    ['ntfy://:tk_AbC@push.example/home?scheme=https', 'https://push.example', 'Bearer tk_AbC'],
    ['ntfys://push.example?to=home&token=AbC', 'https://push.example', 'Bearer AbC'],
  ])('%s publishes as JSON', async (url, origin, authorization) => {
    const requests = await requestsOf(url, { payload: '{"message": "not this"}', body: 'Body' });
    expect(requests).toMatchObject([{ method: 'POST', origin, path: '/' }]);
    expect(requests[0].json).toEqual({ topic: 'home', title: 'Title', message: 'Body' });
    expect(requests[0].headers.authorization).toBe(authorization);
  });

  it('sends its parameters to each topic', async () => {
    const requests = await requestsOf('ntfy://h/a/b?priority=4&tags=z,y&format=markdown&actions=[{"action":"view"}]');
    const headers = { 'x-priority': 'high', 'x-tags': 'y,z', 'x-markdown': 'yes', 'x-actions': '[{"action":"view"}]' };
    expect(requests).toMatchObject(['a', 'b'].map((topic) => ({ json: { topic }, headers })));
  });

  it('attaches a snapshot, or links the image of the rule', async () => {
    expect(await requestsOf('ntfy://h/cam', { payload: SNAPSHOT, body: 'Motion', severity: 'failure' })).toMatchObject([
      {
        path: '/cam',
        bytes: SNAPSHOT,
        query: { filename: 'image.jpg', message: 'Motion' },
        headers: { 'x-priority': 'max' },
      },
    ]);
    const image = 'https://cam.example/1.jpg';
    expect(await requestsOf('ntfy://h/cam', { image })).toMatchObject([{ json: { attach: image } }]);
  });

  it.each(['ntfy://', 'ntfys://push.example', 'ntfy://push.example:81'])('%s lacks its topic', async (url) => {
    expect(await urlProblem(url)).toContain('the topic is missing');
  });
});
