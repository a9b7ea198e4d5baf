import { defineSchemes } from '../../../src/service/index.js';
import { regionalUrl } from '../../shared/url-parameters.js';

const SEVERITIES = { info: 'info', warning: 'warning', error: 'error', critical: 'critical' };

export default defineSchemes({
  names: ['pagerduty'],
  form: 'pagerduty://integration_key@api_key[/source[/component]]',
  example: 'pagerduty://0123456789abcdef@ApiKey123/house/boiler',
  read(url) {
    const levels = [...url.path];
    const details = url.prefixed('+');
    const address = {
      integration_key: url.param('integrationkey') ?? url.user,
      source: url.param('source') ?? levels.shift(),
      component: url.param('component') ?? levels.shift(),
      severity: url.choice('severity', SEVERITIES),
      group: url.param('group'),
      class: url.param('class'),
      click: url.param('click'),
      dedup_key: url.param('dedup_key'),
      details: Object.keys(details).length > 0 ? details : undefined,
    };
    const base_url = regionalUrl(url, 'https://events.eu.pagerduty.com');
    return {
      options: { api_key: url.param('apikey') ?? url.host, base_url },
      addresses: [address],
      destination: { keys: ['source', 'component'] },
    };
  },
});
