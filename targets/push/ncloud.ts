import {
  contentOf,
  defineService,
  integer,
  Progress,
  positional,
  statusOf,
  text,
  truncateBytes,
  Unavailable,
  z,
} from '../../src/service/index.js';
import { basicAuth, extraHeaders, serverOptions } from '../shared/self-hosted.js';

const Done = z.object({ ocs: z.object({ meta: z.object({ status: z.literal('ok') }) }) });
const Members = z.object({ ocs: z.object({ data: z.object({ users: z.array(z.coerce.string()) }) }) });
/** From this version on, the notifications app has the API that was another app's. */
const MERGED_VERSION = 21;

export default defineService({
  summary: 'Notify users and groups of a Nextcloud server.',
  notes: 'The account must be an administrator. The members of a group are looked up for each message.',
  options: z.object({
    ...serverOptions,
    version: integer(1).prefault(MERGED_VERSION).describe('Major version of the server. It matters only below 21.'),
    headers: extraHeaders,
  }),
  address: positional({ to: text.describe('Id of a user, `#` and the id of a group, or `*` for all users.') }),
  example:
    "url = https://cloud.example.org\nuser = admin\npassword = 'app-password'\ntargets = {'family': ['#family']}",
  defaults: { timeout: '30s' },
  open({ options, http }) {
    const ocs = `${options.url}/ocs`;
    const app =
      options.version < MERGED_VERSION
        ? 'admin_notifications/api/v1/notifications'
        : 'notifications/api/v2/admin_notifications';
    const access = {
      auth: basicAuth(options),
      headers: { 'ocs-apirequest': 'true', accept: 'application/json', ...options.headers },
    };
    const progress = new Progress();

    async function usersOf(to: string, signal: AbortSignal): Promise<string[]> {
      if (!/^(#|\*$)/.test(to)) return [to];
      const list = to === '*' ? 'users' : `groups/${encodeURIComponent(to.slice(1))}`;
      // This version of the API answers a wrong login or an unknown group with 200.
      const answers = { success: Members, unavailable: 200 };
      const reply = await http.get(`${ocs}/v1.php/cloud/${list}`, {
        ...access,
        query: { format: 'json' },
        answers,
        signal,
      });
      const { users } = Members.parse(reply.json).ocs.data;
      if (users.length === 0) throw new Unavailable(`${to} has no members`);
      return users;
    }

    return {
      async send(job, signal) {
        const form = {
          shortMessage: truncateBytes(job.title, 255) || 'mqttwarn',
          longMessage: truncateBytes(contentOf(job).message, 4000) || undefined,
        };
        await progress.track(job, await usersOf(job.address.to, signal), async (pending) => {
          const errors: unknown[] = [];
          for (const user of [...pending]) {
            const request = { ...access, form, answers: { success: Done }, signal };
            await http.post(`${ocs}/v2.php/apps/${app}/${encodeURIComponent(user)}`, request).then(
              () => pending.delete(user),
              (error: unknown) => errors.push(error),
            );
            // Only a 404 is about one user.
            if (errors.some((error) => statusOf(error) !== 404)) break;
          }
          if (errors.length > 0) throw errors.at(-1);
        });
      },
      probe: (_, signal) => http.get(`${ocs}/v2.php/cloud/user`, { ...access, answers: { success: Done }, signal }),
    };
  },
});
