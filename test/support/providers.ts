// What each provider answers while all is well, cut down from its documentation or source.
import type { Answer, Recorded } from './recorder.js';

const json = (json: unknown, status = 200): Answer => ({ status, json });
const text = (body: string): Answer => ({ body });

const ACTIONS = [{ domain: 'persistent_notification', services: { create: {} } }];

/** By service, the requests that it makes (`METHOD /path`) and their replies. The first that matches answers. */
const REPLIES: Record<string, [request: RegExp, reply: Answer][]> = {
  'alexa-notify-me': [[/\/NotifyMe$/, json({}, 202)]],
  apns: [[/\/3\/device\//, { body: '', headers: { 'apns-id': 'eabeae54-14a8-11e5-b60b-1697f925ec7b' } }]],
  apprise_api: [[/\/notify\/[^/]+$|\/status$/, json({ error: null, details: [] })]],
  autoremote: [[/\/sendmessage$/, text('OK')]],
  bark: [[/\/push$|\/register\/|GET \/info$/, json({ code: 200, message: 'success' })]],
  brevo: [
    [/\/smtp\/email$/, json({ messageId: '<1@smtp-relay.mailin.fr>' }, 201)],
    [/\/account$/, json({ email: 'house@example.org' })],
  ],
  dingtalk: [[/\/robot\/send$/, json({ errcode: 0, errmsg: 'ok' })]],
  discord: [[/\/webhooks\//, json({ id: '1' })]],
  emoncms: [
    [/\/input\/post/, text('ok')],
    [/\/input\/list/, json([])],
  ],
  fbchat: [[/./, json({ id: '1', recipient_id: '2', message_id: 'm_1' })]],
  feishu: [[/\/hook\//, json({ code: 0, msg: 'success' })]],
  freemobile: [[/\/sendmsg$/, text('')]],
  freeswitch: [[/\/RPC2$/, text('<?xml version="1.0"?><methodResponse><string>+OK 1</string></methodResponse>')]],
  gchat: [[/\/spaces\//, json({ name: 'spaces/a/messages/b' })]],
  gotify: [[/\/message$/, json({ id: 1, appid: 1 })]],
  gss2: [
    [/\/token$/, json({ access_token: 'token' })],
    [/GET .*\/values\//, json({ range: 'Sheet1!A1:B1', values: [['topic']] })],
    [/:append$/, json({ spreadsheetId: '1', updates: {} })],
  ],
  hassio: [
    [/GET .*\/api\/services$/, json(ACTIONS)],
    [/\/api\/services\//, json([])],
  ],
  httpsms: [[/\/v1\//, json({ status: 'success', data: {} })]],
  icinga2: [[/\/v1/, json({ results: [{ code: 200, status: 'Successfully processed check result.' }] })]],
  ifttt: [[/\/with\/key\//, text("Congratulations! You've fired the warning event")]],
  influxdb: [[/\/write$/, { status: 204, body: '' }]],
  jira: [[/\/v2\/alerts/, json({ result: 'Request will be processed', requestId: 'a1' }, 202)]],
  join: [[/\/_ah\/api\//, json({ success: true, userAuthError: false })]],
  lametric: [
    [/\/device\/notifications$/, json({ success: { id: '1' } }, 201)],
    [/\/widget\/update\//, text('')],
  ],
  line: [[/\/v2\/bot\//, json({ sentMessages: [{ id: '1' }] })]],
  mailgun: [[/\/messages$/, json({ id: '<1@mg.example.org>', message: 'Queued. Thank you.' })]],
  matrix: [[/_matrix\//, json({ user_id: '@bot:example.org', room_id: '!home:example.org', event_id: '$1' })]],
  matrix_hook: [[/./, json({ ok: true }, 202)]],
  mattermost: [
    [/\/hooks\//, text('ok')],
    [/\/ping$/, json({ status: 'OK' })],
  ],
  mattermost_bot: [
    [/\/files$/, json({ file_infos: [{ id: 'file1' }] }, 201)],
    [/\/api\/v4\//, json({ id: 'id1' })],
  ],
  mythtv: [[/\/Myth\//, text('<?xml version="1.0"?><bool>true</bool>')]],
  ncloud: [[/\/ocs\//, json({ ocs: { meta: { status: 'ok' }, data: { users: ['jane', 'john'] } } })]],
  nctalk: [
    [/POST .*\/chat\//, json({ ocs: { meta: { status: 'ok' } } }, 201)],
    [/\/room\//, json({ ocs: { meta: { status: 'ok' } } })],
  ],
  ntfy: [[/./, json({ id: 'a1', event: 'message' })]],
  o365: [
    [/\/token$/, json({ access_token: 'access', expires_in: 3600 })],
    [/\/send(Mail)?$/, { status: 202, body: '' }],
  ],
  pagerduty: [[/\/enqueue$/, json({ status: 'success', dedup_key: 'a' }, 202)]],
  pastebinpub: [
    [/api_login/, text('0123456789abcdef')],
    [/api_post/, text('https://pastebin.com/AbCd')],
  ],
  postmark: [[/\/(email|server)$/, json({ ErrorCode: 0, Message: 'OK' })]],
  prowl: [[/\/publicapi\//, text('<?xml version="1.0"?><prowl><success code="200" remaining="999"/></prowl>')]],
  pushbullet: [[/\/v2\//, json({ iden: 'a1', active: true })]],
  pushdeer: [[/\/message\/push$/, json({ code: 0, content: { result: ['{}'] } })]],
  pushover: [[/\.json$/, json({ status: 1, request: 'a1' })]],
  pushsafer: [[/\/api$/, json({ status: 1, success: 'message transmitted' })]],
  resend: [[/\/(emails|domains)$/, json({ id: 'a1' })]],
  rocket: [[/./, json({ success: true })]],
  sendgrid: [
    [/\/mail\/send$/, { status: 202, body: '' }],
    [/\/scopes$/, json({ scopes: ['mail.send'] })],
  ],
  ses: [[/./, text('<SendRawEmailResponse><SendRawEmailResult><MessageId>1</MessageId></SendRawEmailResult>')]],
  signal: [
    [/\/v2\/send$/, json({ timestamp: '1700000000000' }, 201)],
    [/\/accounts$/, json(['+15551230000'])],
  ],
  signl4: [[/\/webhook\//, json({ eventId: '1' }, 201)]],
  slack: [
    [/\/api\//, json({ ok: true, channel: 'C1' })],
    [/./, text('ok')],
  ],
  smseagle: [[/\/jsonrpc\/sms$/, json({ result: [{ message_id: 1, status: 'ok' }] })]],
  smtp2go: [[/\/email\/send$/, json({ data: { succeeded: 1, failed: 0 } })]],
  sns: [
    [/./, text('<PublishResponse><PublishResult><TopicArn>arn:aws:sns:a</TopicArn></PublishResult></PublishResponse>')],
  ],
  spush: [[/\/send$/, json({ status: 'OK' })]],
  synology: [[/\/entry\.cgi$/, json({ success: true })]],
  telegram: [[/\/bot/, json({ ok: true, result: {} })]],
  thingspeak: [[/\/update$/, text('1')]],
  threema: [[/\/send_simple$|\/credits$/, text('0123456789abcdef')]],
  tootpaste: [[/\/api\/v1\//, json({ id: '1' })]],
  twilio: [[/\.json$/, json({ sid: 'SM1', status: 'queued' }, 201)]],
  twitter: [[/\/2\//, json({ data: { id: '1' } }, 201)]],
  vonage: [[/./, json({ 'message-count': '1', messages: [{ status: '0' }] })]],
  webex: [
    [/\/webhooks\/incoming\//, { status: 204, body: '' }],
    [/\/v1\//, json({ id: '1' })],
  ],
  wecombot: [[/\/webhook\/send$/, json({ errcode: 0, errmsg: 'ok' })]],
  whatsapp: [[/./, json({ id: '1', messages: [{ id: 'wamid.1' }] })]],
  workflows: [[/./, { status: 202, body: '' }]],
  xbmc: [[/\/jsonrpc$/, json({ id: 1, jsonrpc: '2.0', result: 'OK' })]],
  zulip: [[/\/api\/v1\//, json({ result: 'success', msg: '', id: 1 })]],
};

/** Answers as this service's provider does while all is well. Undefined for a request that is not listed. */
export function asProvider(service: string): (request: Recorded) => Answer | undefined {
  return ({ method, path }) => REPLIES[service]?.find(([request]) => request.test(`${method} ${path}`))?.[1];
}
