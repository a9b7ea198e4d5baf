import { defineSchemes, type NotificationUrl, UrlProblem, type UrlSettings } from '../../../src/service/index.js';

function settings(url: NotificationUrl, webhook: string): UrlSettings {
  url.tolerate('format=markdown');
  return {
    limit: { length: 1000 },
    options: { wrap: url.flag('wrap'), template: url.param('template'), tokens: url.prefixed(':') },
    addresses: [{ webhook }],
    destination: { server: webhook.split('?')[0] },
  };
}

function signedQuery(url: NotificationUrl, sig: string | undefined, isPowerAutomate: boolean): URLSearchParams {
  if (!sig) throw new UrlProblem('the signature is missing');
  return new URLSearchParams({
    'api-version': url.param('ver', 'api-version') ?? (isPowerAutomate ? '2022-03-01-preview' : '2016-06-01'),
    sp: url.param('sp') ?? '/triggers/manual/run',
    sv: url.param('sv') ?? '1.0',
    sig,
  });
}

export default defineSchemes(
  {
    names: ['workflows', 'workflow'],
    form: 'workflows://host[:port]/workflow_id/signature',
    example: 'workflows://prod-1.westeurope.logic.azure.com/a1b2c3d4e5f6/S1gnAtuRe_x9',
    read(url) {
      const levels = [...url.path];
      const id = url.param('id', 'workflow') ?? levels.shift();
      if (!id) throw new UrlProblem('the workflow id is missing');
      const [isPowerAutomate = false, route] = [url.flag('pa', 'powerautomate'), url.param('route', 'routeid')];
      const prefix = isPowerAutomate ? ['powerautomate', 'automations', 'direct', ...(route ? ['cu', route] : [])] : [];
      const path = [...prefix, 'workflows', id].map(encodeURIComponent).join('/');
      const query = signedQuery(url, url.param('sig', 'signature') ?? levels[0], isPowerAutomate);
      return settings(url, `https://${url.server()}/${path}/triggers/manual/paths/invoke?${query}`);
    },
  },
  {
    names: ['https'],
    form: 'https://host/…/workflows/workflow_id/triggers/manual/paths/invoke?sig=signature',
    example:
      'https://prod-1.westeurope.logic.azure.com/workflows/a1b2c3d4e5f6/triggers/manual/paths/invoke?sig=S1gnAtuRe_x9',
    accepts: (url) => /\/workflows\/[^/]+\/triggers\/[^/]+\/paths\/invoke\/?$/.test(url.rawPath),
    read: (url) =>
      settings(url, `${url.http(url.path)}?${signedQuery(url, url.param('sig'), url.path[0] === 'powerautomate')}`),
  },
  {
    names: ['https'],
    form: 'https://team.webhook.office.com/webhookb2/…',
    example: 'https://team.webhook.office.com/webhookb2/gr0up@t3nant/IncomingWebhook/ch4nnel/w3bhook',
    accepts: (url) => url.path[0] === 'webhookb2' && url.path[2] === 'IncomingWebhook',
    read: (url) => settings(url, url.http() + url.rawPath),
  },
  {
    names: ['msteams', 'teams'],
    form: 'msteams://group_id@tenant_id/channel_id/webhook_id',
    example: 'msteams://gr0up@t3nant/ch4nnel/w3bhook',
    read(url) {
      if (!url.user) throw new UrlProblem('the group id is missing');
      if (url.path.length < 2) throw new UrlProblem('the channel id or webhook id is missing');
      const host = url.param('host') ?? 'outlook.webhook.office.com';
      return settings(url, `https://${host}/webhookb2/${url.user}@${url.host}/IncomingWebhook${url.rawPath}`);
    },
  },
);
