import {
  type Connection,
  contentOf,
  defineService,
  flag,
  isDict,
  type Job,
  noAddress,
  own,
  parseJson,
  probeProgram,
  runProgram,
  str,
  text,
} from '../../src/service/index.js';
import { busOptions, displayable, type PopUp, showOnDesktop } from './shared/desktop-bus.js';
import { ownTitle } from './shared/title.js';

const options = busOptions.extend({
  title: text.optional().describe('Title for rules that have none.'),
  sound: flag.prefault(false).describe('True plays a sound.'),
});

function showOnMac(popUpOf: (job: Job<unknown>, message: string) => PopUp): Connection<unknown> {
  return {
    send(job, signal) {
      const { summary, body, sound } = popUpOf(job, contentOf(job).message);
      const show = `display notification (item 2 of argv) with title (item 1 of argv)${sound ? ' sound name "default"' : ''}`;
      const script = ['on run argv', show, 'end run'].flatMap((line) => ['-e', line]);
      return runProgram('osascript', [...script, '--', displayable(summary), displayable(body)], { signal });
    },
    probe: () => probeProgram('osascript'),
  };
}

export default defineService({
  summary: 'Show messages as pop-ups on a Linux or macOS desktop.',
  notes: 'A message that is a JSON object with `title` or `message` supplies these. Windows is not supported.',
  testedAgainst: 'dbus-daemon, and a stand-in for osascript',
  options,
  address: noAddress,
  example: "sound = True\ntargets = {'desktop': []}",
  open({ options }) {
    function popUpOf(job: Job<unknown>, message: string): PopUp {
      const json = parseJson(message);
      const [summary, body] = ['title', 'message'].map(
        (key) => (isDict(json) ? own(json, key) : undefined) ?? undefined,
      );
      return {
        application: 'mqttwarn',
        summary: str(summary ?? ownTitle(job) ?? options.title ?? job.title),
        body: str(body ?? (summary === undefined ? message : '')),
        sound: options.sound,
      };
    }
    return process.platform === 'darwin' ? showOnMac(popUpOf) : showOnDesktop(options, popUpOf);
  },
});
