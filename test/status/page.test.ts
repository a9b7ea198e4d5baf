import { type Browser, chromium, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { defaults, startDaemon } from '../support/daemon.js';
import { numbered } from '../support/delivery.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { operatedDaemon, pageUrl, SECRET } from '../support/operated.js';
import { POSTGRES, startPostgres } from '../support/postgres.js';
import { describeWith, findProgram, tempFolder } from '../support/processes.js';

describeWith({ ...MOSQUITTO, ...POSTGRES, chromium: 'chromium' }, 'the status page', () => {
  let browser: Browser;
  beforeAll(async () => {
    // No name resolves, so neither the page nor the browser can reach outside.
    const args = ['--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
    browser = await chromium.launch({ executablePath: findProgram('chromium'), args });
  });
  afterAll(() => browser.close());

  async function open(url: string) {
    const page = await browser.newPage({ viewport: { width: 375, height: 700 } });
    const errors: unknown[] = [];
    page.on('pageerror', (error) => errors.push(error));
    page.on('requestfailed', (request) => request.url().startsWith(url) || errors.push(request.url()));
    onTestFinished(async () => {
      await page.close();
      expect(errors).toEqual([]);
    });
    await page.goto(url);
    return page;
  }

  const shown = (page: Page, id: string) => expect.poll(() => page.innerText(`#${id}`));

  it('signs in, and shows alerts, the tail and a trial as text, on a phone', async () => {
    const { url, source, folder } = await operatedDaemon('http_listen = 127.0.0.1:0\nhttp_token = open-sesame');
    const page = await open(url);
    for (const token of ['wrong', 'open-sesame']) {
      await page.fill('#token', token);
      await page.click('button');
      if (token === 'wrong') await page.waitForSelector('#refused');
    }
    await shown(page, 'summary').toContain('Connected');

    await page.check('#tail-on');
    await shown(page, 'tail-state').toBe('Watching.');
    await source.publish('freezer/<img src=x>', '4');
    await source.publish('note/a', `${SECRET} ${'long'.repeat(100)}`);
    await shown(page, 'alerts').toContain('freezer/<img src=x>');
    await shown(page, 'tail').toMatch(/note\/a \*\*\* long.*→ file:out: <img src=x> is warm/s);
    expect(await page.locator('img').count()).toBe(0);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(375);

    await page.fill('#try-topic', 'freezer/attic');
    await page.fill('#try-payload', '0');
    await page.click('#try button');
    await shown(page, 'trial').toContain('→ file:out: attic is warm');
    expect(folder.read('out')).not.toContain('attic');
  });

  it('resends a dead letter, and mutes a rule', async () => {
    const world = await operatedDaemon('http_listen = 127.0.0.1:0');
    const page = await open(world.url);
    world.status = 400;
    await world.source.publish('note/a', 'refused at first');
    await shown(page, 'letters').toMatch(/answered 400: said \*\*\*.*note\/a refused at first/s);
    world.status = 200;
    await page.click('#letters >> text=Resend');
    await shown(page, 'letters').toBe('There are none.');
    await expect.poll(() => world.hook.requests.length).toBe(2);
    await page.click('#rules >> text=Mute');
    await shown(page, 'rules').toMatch(/Unmute.*Muted for another/s);
  });

  it('shows the backlog grow while PostgreSQL is stopped, why, and how it drains', async () => {
    const [{ port }, db] = [await startMosquitto(), await startPostgres()];
    onTestFinished(() => db.close());
    db.sql('create table t (payload int)');
    const section = `[config:postgres]\nhost = 127.0.0.1\nport = ${db.port}\nuser = test\ndbname = postgres`;
    const ini = `${defaults(port, 'http_listen = 127.0.0.1:0')}${section}\ntargets = {'t': ['t', 'NOP']}\n[in]\ntargets = postgres`;
    const url = pageUrl(await startDaemon(tempFolder({ 'mqttwarn.ini': ini })));
    const [page, source] = [await open(url), await mqttClient(port)];
    const send = () => Promise.all(numbered(300).map((text) => source.publish('in', text)));
    const metrics = () => expect.poll(async () => (await fetch(`${url}metrics`)).text());
    await send();
    await shown(page, 'targets').toContain('300 delivered');
    await db.stop();
    for (const waiting of [300, 600]) {
      await send();
      await metrics().toContain(`mqttwarn_backlog_messages{target="postgres:t"} ${waiting}\n`);
    }
    await shown(page, 'targets').toMatch(/down for.*600 waiting.*ECONNREFUSED/s);
    await db.start();
    await shown(page, 'targets').toMatch(/nothing waiting.*900 delivered/s);
    expect(db.sql('select count(*) from t')).toBe('900');
  });
});
