import { httpUrl, text, type z } from '../../../src/service/index.js';

/** `host:port` as mqttwarn writes it, or a whole URL. */
export const hostUrl: z.ZodType<string> = text
  .transform((written): unknown => (written.includes('://') ? written : `http://${written}`))
  .pipe(httpUrl)
  .meta({ kind: 'host:port, or a URL' });
