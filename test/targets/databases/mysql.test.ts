import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { describeError } from '../../../src/base/errors.js';
import type { ServiceDefinition } from '../../../src/service/contract.js';
import mysql from '../../../targets/databases/mysql.js';
import dynamic from '../../../targets/databases/mysql_dynamic.js';
import remap from '../../../targets/databases/mysql_remap.js';
import { numbered, outcomesOf } from '../../support/batches.js';
import { makeCertificate, OPENSSL } from '../../support/certificates.js';
import { MARIADB, type Mariadb, ORACLE_MYSQL, startMariadb } from '../../support/mariadb.js';
import { describeWith, Folder, until } from '../../support/processes.js';
import { openService } from '../../support/service.js';
import { behavesAsSqlService } from './sql-server-suite.js';

describeWith({ ...MARIADB, ...OPENSSL }, 'MySQL services on MariaDB', () => suite(false));
describeWith({ ...ORACLE_MYSQL, ...OPENSSL }, "MySQL services on Oracle's MySQL", () => suite(true));

function suite(isOracle: boolean) {
  let db: Mariadb;
  let folder: Folder;
  beforeAll(async () => {
    folder = new Folder();
    const { cert, key } = makeCertificate(folder, 'server', '/CN=db', 'DNS:localhost');
    db = await startMariadb({
      isOracle,
      settings: [`--ssl-cert=${cert}`, `--ssl-key=${key}`, '--max-allowed-packet=1M'],
    });
  });
  afterAll(() => db.close().then(() => folder.remove()));
  const open = (service: ServiceDefinition, address: unknown, options = {}) =>
    openService(service, { options: { ...db.options, ...options }, address });

  describe('mysql', () => {
    behavesAsSqlService(mysql, () => db);

    it('converts values to the types of their columns', async () => {
      db.sql(`create table types (\`a?b\` json, word json, _dtiso datetime(3), _ltiso timestamp null, seen timestamp null,
        wall datetime, level double, whole blob, twice int as (2))`);
      const payload =
        '{"a?b":{"a":[1]},"word":"on","_ltiso":"2024-01-02T03:04:05+01:00","seen":1700000000,"wall":"2018-04-15T17:08:45","level":NaN,"twice":1}';
      await open(mysql, ['test.types', 'whole']).send({
        payload,
        body: Buffer.from([0xff, 0]),
        time: Date.UTC(2024, 0, 2, 3, 4, 5, 678),
      });
      expect(
        db.sql(
          'select replace(`a?b`, " ", ""), word, _dtiso, _ltiso, unix_timestamp(seen), wall, level, hex(whole) from types',
        ),
      ).toBe('{"a":[1]}|"on"|2024-01-02 03:04:05.678|2024-01-02 03:04:05|1700000000|2018-04-15 17:08:45|NULL|FF00');
    });

    it('does not let data name another database', async () => {
      db.sql('create table plain (v int)');
      expect(await open(mysql, ['{t}']).outcome('{"t":"test.plain"}')).toMatch(/^rejected/);
    });

    it('repeats no row in a table that cannot roll back', async () => {
      db.sql('create table old (v int) engine = MyISAM');
      const outcomes = await outcomesOf(open(mysql, ['old']), ['{"v":1}', '{"v":2}', '{"v":"x"}', '{"v":3}']);
      expect(outcomes).toEqual(['delivered', 'delivered', 'rejected', 'delivered']);
      expect(db.sql('select v from old')).toBe('1\n2\n3');
    });

    it("splits a batch to the server's packet size, and rejects a row beyond it", async () => {
      db.sql('create table big (whole longtext)');
      const outcomes = await outcomesOf(
        open(mysql, ['big', 'whole']),
        [6e5, 6e5, 2e6].map((size) => 'x'.repeat(size)),
      );
      expect(outcomes).toEqual(['delivered', 'delivered', 'rejected']);
      expect(db.sql('select length(whole) from big')).toBe('600000\n600000');
    });

    it('keeps text as it is on a server without backslash escapes', async () => {
      db.sql("create table escapes (whole text); set global sql_mode = concat(@@sql_mode, ',NO_BACKSLASH_ESCAPES')");
      const outcome = await open(mysql, ['escapes', 'whole']).outcome("a\\'), ('b");
      db.sql('set global sql_mode = default');
      expect([outcome, db.sql('select whole from escapes')]).toEqual(['delivered', "a\\'), ('b"]);
    });

    it('does not commit an insert after its send has timed out', async () => {
      db.sql('create table slow (v int); create trigger nap before insert on slow for each row do sleep(1)');
      expect(await open(mysql, ['slow'], { timeout: '500ms' }).outcome('{"v":1}')).toMatch(/^unavailable: no answer/);
      await until(
        () => db.sql("select count(*) from information_schema.processlist where state = 'User sleep'") === '0',
      );
      expect(db.sql('select count(*) from slow')).toBe('0');
    });

    it('uses TLS as the mysql program does, for a user who may only insert', async () => {
      db.sql(`create database home; create table home.secured (v int);
        create user jane identified by 'p@ss' require ssl; grant insert (v) on home.secured to jane`);
      const [own, other] = [folder.file('server.crt'), makeCertificate(folder, 'other').cert];
      const cases: [host: string, query: string, result: RegExp, options?: object][] = [
        ['127.0.0.1', '', /^delivered/],
        ['127.0.0.1', 'ssl-mode=DISABLED', /^unavailable: .*denied/],
        ['127.0.0.1', 'ssl-mode=REQUIRED', /^delivered/],
        ['127.0.0.1', `ssl-mode=VERIFY_CA&ssl-ca=${own}`, /^delivered/],
        ['127.0.0.1', `ssl-mode=VERIFY_IDENTITY&ssl-ca=${own}`, /does not match/],
        ['localhost', `ssl-mode=VERIFY_IDENTITY&ssl-ca=${own}`, /^delivered/],
        ['127.0.0.1', `ssl-ca=${own}`, /^delivered/],
        ['127.0.0.1', `ssl-ca=${other}`, /self-signed/],
        ['localhost', '', /self-signed/, { tls: true }],
        ['localhost', 'ssl={"rejectUnauthorized":true}', /self-signed/],
        ['localhost', '', /^unavailable: .*denied/, { option_file: folder.write('plain.cnf', '[client]\nskip-ssl') }],
        ['localhost', '', /^delivered/, { ca_certs: own }],
      ];
      for (const [host, query, result, options] of cases) {
        const url = `mysql://jane:p%40ss@${host}:${db.port}/home?${query}`;
        const target = openService(mysql, { options: { url, ...options }, address: ['secured'] });
        expect(await target.outcome('{"v":1}'), `${host} ${query}`).toMatch(result);
      }
      expect(db.sql('select count(*) from home.secured')).toBe('6');
      expect(await open(mysql, ['home.secured'], { user: 'jane', password: 'p@ss', dbname: 'home' }).probe()).toBe(
        true,
      );
    });

    it('stores a moment of the repeated hour exactly, and leaves the local time of defaults', async () => {
      db.sql('create table moments (n serial, at timestamp(6) null, made datetime default current_timestamp)');
      const target = open(mysql, ['moments']);
      onTestFinished(() => void vi.unstubAllEnvs());
      vi.stubEnv('TZ', 'America/New_York');
      const times = ['2026-10-25T00:30:00.678912Z', '2026-10-25T01:30Z', '2026-07-01T12:00:00', '1969-07-20T20:17Z'];
      const samples = [...times, '0001-01-01T00:00:00Z'].map((at) => JSON.stringify({ at }));
      expect((await outcomesOf(target, samples)).join()).toBe('delivered,delivered,delivered,rejected,rejected');
      expect(db.sql('select unix_timestamp(at), timestampdiff(minute, made, now()) from moments order by n')).toBe(
        '1792888200.678912|0\n1792891800.000000|0\n1782921600.000000|0',
      );
    });

    it("reads a time without a zone in the server's, on a system in UTC where nobody has chosen one", async () => {
      db.sql('create table unzoned (at timestamp null)');
      onTestFinished(() => void vi.unstubAllEnvs());
      vi.stubEnv('TZ', undefined);
      const times = ['2026-01-01T12:00:00', '2026-07-01T12:00:00'];
      const isUtc = times.every((at) => new Date(at).getTimezoneOffset() === 0);
      await open(mysql, ['unzoned']).send(...times.map((at) => JSON.stringify({ at })));
      const moments = isUtc ? [`${times[0]}+01:00`, `${times[1]}+02:00`] : times;
      expect(db.sql('select unix_timestamp(at) from unzoned')).toBe(
        moments.map((at) => Date.parse(at) / 1000).join('\n'),
      );
      expect(await open(mysql, ['unzoned']).outcome('{"at":"soon"}')).toMatch(/^rejected/);
    });

    it('gives an enumeration a boolean by its name, and knows JSON under ANSI_QUOTES', async () => {
      db.sql(`create table words (a enum('false','true'), b enum('ON','OFF'), j json);
        set global sql_mode = concat(@@sql_mode, ',ANSI_QUOTES')`);
      const outcome = await open(mysql, ['words']).outcome('{"a":true,"b":false,"j":"on"}');
      db.sql('set global sql_mode = default');
      expect([outcome, db.sql('select * from words')]).toEqual(['delivered', 'true|OFF|"on"']);
    });

    it('waits for a quota and for a privilege, and fails the check without one', async () => {
      db.sql(`create database shop; create table shop.rationed (v int);
        create user guest with max_updates_per_hour 1; grant select on shop.* to guest`);
      const guest = { user: 'guest', dbname: 'shop' };
      const failure = (target: { probe(): Promise<unknown> }) => target.probe().catch(describeError);
      expect(await failure(open(mysql, ['rationed'], guest))).toMatch(/INSERT command denied/);
      expect(await failure(open(mysql, ['new'], { ...guest, create: true }))).toMatch(/CREATE command denied/);
      expect(await open(mysql, ['new'], { create: true }).probe()).toBe(true);
      db.sql('grant insert on shop.* to guest; flush user_resources');
      const target = open(mysql, ['rationed'], guest);
      await target.outcome('{"v":1}');
      expect(await target.outcome('{"v":2}')).toMatch(/^unavailable: .*max_updates/);
      db.sql('alter user guest with max_updates_per_hour 0');
      expect(await open(dynamic, [], guest).outcome()).toMatch(/^unavailable: .*CREATE command denied/);
      db.sql('set global read_only = 1');
      const whileReadOnly = await failure(open(mysql, ['rationed'], guest));
      db.sql('set global read_only = 0');
      expect(whileReadOnly).toMatch(/read-only/);
    });

    it('makes and fills a table for a user who may not read it', async () => {
      db.sql('create database blind; create user maker; grant create, alter, insert on blind.* to maker');
      const target = open(mysql, ['t'], { user: 'maker', dbname: 'blind', create: true });
      await target.send('{"a":[1]}');
      await target.send('{"a":[2],"b":2}');
      expect(db.sql('select a, b from blind.t order by time')).toBe('[1]|NULL\n[2]|2');
    });

    it.each([
      ['a;b', 'a;b'],
      ['"a#b;c"', 'a#b;c'],
      ["'007'", '007'],
      ["'1.50'", '1.50'],
      ['true # why not', 'true'],
    ])('reads the password %s from an option file', async (written, password) => {
      db.sql(`drop table if exists opted; create table opted (v int); drop user if exists al@localhost;
        create user al@localhost identified by '${password}';
        grant insert on test.* to al@localhost`);
      const lines = [
        '[mysqld]',
        'user = mysql',
        '[client]',
        'user=al',
        `password = ${written}`,
        `socket = ${db.socket}`,
      ];
      const option_file = folder.write('my.cnf', lines.join('\n'));
      await openService(mysql, { options: { option_file, dbname: 'test' }, address: ['opted'] }).send('{"v":1}');
      expect(db.sql('select v from opted')).toBe('1');
    });
  });

  describe('mysql_remap', () => {
    it('picks nested keys, and lets constants beat them', async () => {
      db.sql("create table power (at datetime, value decimal(8,2), source text, unit varchar(3) default 'W')");
      const keys = { Time: 'at', Power: 'value', Name: 'source', Total: 'absent' };
      await open(remap, ['power', keys, { source: 'heater' }]).send(
        '{"Time":"2018-04-15T17:08:45","Power":1,"Name":"x","ENERGY":{"Total":3,"Power":17.15},"list":[{"Power":2}]}',
      );
      await open(remap, ['power', keys, null]).send('{"Name":"{topic}"}');
      expect(db.sql('select * from power')).toBe('2018-04-15 17:08:45|17.15|heater|W\nNULL|NULL|{topic}|W');
    });
  });

  describe('mysql_dynamic', () => {
    const BUILT_IN = ['topic', 'payload', '_dtepoch', '_dtiso', '_ltiso', '_dthhmm', '_dthhmmss'];
    const columnsOf = (table: string) =>
      db
        .sql(`show columns from ${table}`)
        .replace(/\|(NO|YES).*|(?<=bigint)\(20\)/g, '')
        .split('\n');

    it('makes a table from the real topic, and a column for each new key', async () => {
      const target = open(dynamic, BUILT_IN);
      await target.send({
        topic: 'my/2`-x',
        payload: '{"name":"Jane 🙂","id":90,"t":21,"topic":"other","later":null}',
      });
      await target.send({
        topic: 'my/2x',
        payload: '{"T":21.5,"a-b`; c":{"x":1},"on":true,"later":12345678901234567890}',
      });
      expect(columnsOf('my_2x')).toEqual([
        ...['_id|bigint', 'name|longtext', 'id|double', 't|double'],
        ...['a-bc|longtext', 'on|tinyint(1)', 'later|decimal(65,0)'],
      ]);
      expect(db.sql('select * from my_2x')).toBe(
        '1|Jane 🙂|90|21|NULL|NULL|NULL\n2|NULL|NULL|21.5|{"x":1}|1|12345678901234567890',
      );
    });

    it('keeps an id that comes later apart from the row number', async () => {
      await open(dynamic, BUILT_IN.slice(2)).send(
        ...['plain', '{"id":1}'].map((payload) => ({ topic: 'late', payload })),
      );
      expect(db.sql('select id, _id, topic, payload from late')).toBe('1|NULL|late|plain\n2|1|late|{"id":1}');
    });

    it('adds up to 500 columns, and rejects what needs more or has no table name', async () => {
      const keys = (count: number) => JSON.stringify(Object.fromEntries(numbered(count, (n) => [`k${n}`, 'text'])));
      const samples = [keys(499), keys(500), keys(2)].map((payload) => ({ topic: 'wide', payload }));
      const outcomes = await outcomesOf(open(dynamic, BUILT_IN), [...samples, { topic: '$$' }]);
      expect(outcomes).toEqual(['delivered', 'rejected', 'delivered', 'rejected']);
      expect([columnsOf('wide').length, db.sql('select count(*) from wide')]).toEqual([500, '2']);
    });

    it('notes the latest row in the index table, and only warns without one', async () => {
      const target = open(dynamic, [], { index: 'latest' });
      await target.send({ topic: 'in/dex' });
      expect(target.log.lines).toEqual([expect.stringMatching(/^warn .*latest/)]);
      db.sql('create table latest (topic text not null, ts timestamp not null, primary key (topic(128)))');
      for (const time of [1.7e12, 1.8e12]) await target.send({ topic: 'in/dex', time });
      expect(db.sql('select topic, unix_timestamp(ts) from latest')).toBe('in_dex|1800000000');
      expect(await target.outcome({ topic: 'latest' })).toMatch(/^rejected/);
    });
  });

  it('stores 200 text keys for an ordinary user, or names the privilege for that', async () => {
    db.sql('create user ordinary; grant all on test.* to ordinary');
    const payload = JSON.stringify(Object.fromEntries(numbered(250, (n) => [`k${n}`, 'text'])));
    expect(await open(dynamic, [], { user: 'ordinary' }).outcome({ topic: 'many_texts', payload })).toMatch(
      isOracle ? /^rejected: .*SESSION_VARIABLES_ADMIN/ : /^delivered/,
    );
    await open(mysql, ['made_texts'], { user: 'ordinary', create: true }).send(payload);
    expect(db.sql("select k0, json_extract(_extra, '$.k249') from made_texts")).toBe('text|"text"');
  });

  it('waits for a server with a read-only InnoDB, without TLS, or without a free connection', async () => {
    db.sql("create table frozen (v int); create user fresh identified by 'pw'; grant all on test.* to fresh");
    await db.stop();
    await db.start(['--innodb-read-only', '--max-connections=10', isOracle ? '--tls-version=' : '--skip-ssl']);
    const target = open(mysql, ['frozen']);
    expect(await target.outcome('{"v":1}')).toMatch(/^unavailable: .*(read.only|Can't lock)/i);
    expect(await open(dynamic, []).outcome()).toMatch(/^unavailable/);
    await expect(target.probe()).rejects.toThrow('read-only');
    expect(await open(mysql, ['frozen'], { sslmode: 'require' }).outcome()).toMatch(
      /^unavailable: .*secure connection/,
    );
    const login = { user: 'fresh', pass: 'pw' };
    if (isOracle) expect(await open(mysql, ['frozen'], login).outcome()).toMatch(/get-server-public-key/);
    const connect = () =>
      open(mysql, ['{t}'], { ...login, url: 'mysql:///?get-server-public-key=true' }).outcome('{"t":"none"}');
    const outcomes = await Promise.all(numbered(13, connect));
    expect(outcomes).toContainEqual(expect.stringMatching(/^rejected: .*does not exist/));
    expect(outcomes).toContainEqual(expect.stringMatching(/^unavailable: .*Too many connections/));
  });
}
